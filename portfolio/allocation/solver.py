"""The `[solver]` settings: which method solves the portfolio's quadratic programs."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Literal, get_args

from portfolio.errors import InputError, suggest
from portfolio.settings import Settings

if TYPE_CHECKING:
    from portfolio.engine.qp.problem import Array, QuadraticProgram, QuadraticResult

Method = Literal["penalty-cg", "thesis", "exterior-penalty", "barrier", "augmented-lagrangian", "gradient-projection"]
Beta = Literal["hs", "fr"]
METHODS: tuple[str, ...] = get_args(Method)
METHODS_WITH_INNER = ("exterior-penalty", "barrier", "augmented-lagrangian")


class Solver(Settings, frozen=True):
    """`beta` is the conjugate-gradient formula, `inner` the unconstrained method inside a penalty or barrier method,
    and `search_budget` the number of solves that a limit on the number of holdings may take."""

    method: Method = "penalty-cg"
    beta: Beta = "hs"
    inner: str | None = None
    max_iterations: int | None = None
    search_budget: int | None = None

    def __post_init__(self) -> None:
        for key, known in (("method", METHODS), ("beta", get_args(Beta))):
            if (value := getattr(self, key)) not in known:
                raise InputError(f"solver.{key} is {value!r}, not one of {', '.join(known)}{suggest(value, known)}")
        for key in ("max_iterations", "search_budget"):
            value = getattr(self, key)
            if value is not None and (isinstance(value, bool) or not hasattr(value, "__index__") or value < 1):
                raise InputError(f"solver.{key} is {value!r}; give a whole number of at least 1")
        if self.inner is not None:
            self._check_inner(self.inner)

    def _check_inner(self, inner: str) -> None:
        if self.method not in METHODS_WITH_INNER:
            raise InputError(
                f"solver.inner is set, but {self.method} has no inner method; "
                f"remove it, or set solver.method to one of {', '.join(METHODS_WITH_INNER)}"
            )
        from portfolio.engine.methods import find_inner

        find_inner(inner, "solver.inner")

    def solve(
        self,
        program: QuadraticProgram,
        start: QuadraticResult | None = None,
        *,
        on_step: Callable[[Array], None] | None = None,
    ) -> QuadraticResult:
        """Only the compiled default uses `start`, and only the other methods call `on_step` with each iterate."""
        if self.method == "penalty-cg":
            return _compiled_solver()(program, start=start, beta=self.beta, max_iterations=self.max_iterations)
        if self.method == "thesis":
            from portfolio.engine.qp.thesis import solve_thesis

            return solve_thesis(program, beta=self.beta, max_iterations=self.max_iterations, on_step=on_step)
        from portfolio.engine.qp.general import solve_general

        return solve_general(
            program, self.method, inner=self.inner, beta=self.beta, max_iterations=self.max_iterations, on_step=on_step
        )


@cache
def _compiled_solver() -> Callable[..., QuadraticResult]:
    """Imported on first use and then remembered, since a whole solve takes only microseconds."""
    from portfolio.engine.qp.solve import solve_qp

    return solve_qp
