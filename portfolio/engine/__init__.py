"""Numerical optimisation: arrays in, arrays out. Each name is imported when it is first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from portfolio.engine.core.linear import conjugate_gradients, linear_least_squares
    from portfolio.engine.core.result import OptimizeResult, Status
    from portfolio.engine.core.second_order import classify
    from portfolio.engine.minimization import minimize
    from portfolio.engine.residuals.equations import root
    from portfolio.engine.residuals.fitting import least_squares

__all__ = [
    "OptimizeResult",
    "Status",
    "classify",
    "conjugate_gradients",
    "least_squares",
    "linear_least_squares",
    "minimize",
    "root",
]

_MODULES = {
    "OptimizeResult": "core.result",
    "Status": "core.result",
    "classify": "core.second_order",
    "conjugate_gradients": "core.linear",
    "least_squares": "residuals.fitting",
    "linear_least_squares": "core.linear",
    "minimize": "minimization",
    "root": "residuals.equations",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
