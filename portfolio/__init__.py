"""Certified optimal portfolios from market data. Each name is imported when it is first used."""

from importlib import import_module
from typing import Any

from portfolio.errors import suggest

_EXPORTS = {
    "errors": ("PortfolioError", "InputError", "InfeasibleError", "ConvergenceError", "DataUnavailableError"),
    "config": ("Config", "load_config"),
    "market.source": ("DataSource",),
    "market.data": ("MarketData",),
    "market.load": ("load",),
    "estimation.settings": ("Estimate", "View"),
    "estimation.window": ("Window",),
    "estimation.estimate": ("estimate",),
    "estimation.moments": ("Moments",),
    "allocation.constraints": ("Constraints", "Limit"),
    "allocation.objectives": (
        "RiskAversion",
        "MinVariance",
        "TargetReturn",
        "TargetVolatility",
        "MaxSharpe",
        "MinTrackingError",
        "MinCVaR",
        "MeanCVaR",
        "RiskParity",
        "HierarchicalRiskParity",
        "EqualWeight",
        "InverseVolatility",
    ),
    "allocation.solver": ("Solver",),
    "allocation.solution": ("Solution",),
    "allocation.optimize": ("optimize",),
    "allocation.frontier": ("Frontier", "efficient_frontier"),
    "allocation.comparing": ("compare",),
    "trading.strategy": ("Strategy", "decide"),
    "trading.settings": ("Trading", "Backtest", "Sweep"),
    "trading.backtest.run": ("backtest",),
    "trading.sweep.variant": ("Variant",),
    "trading.sweep.run": ("sweep",),
    "reporting.settings": ("Report",),
    "reporting.report": ("build_report",),
    "reporting.plot": ("plot",),
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("portfolio-cg")
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}{suggest(name, __all__)}")
    globals()[name] = getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
