"""The methods for problems without constraints but bounds. Each can also run inside a penalty or barrier method."""

from typing import Any

from portfolio.engine.constrained.structured import PenaltyBfgs, PenaltyNewton
from portfolio.engine.core.options import Recipe, choose
from portfolio.engine.direct.hooke_jeeves import HookeJeeves
from portfolio.engine.direct.quasi_gradient import QuasiGradient
from portfolio.engine.direct.wrapped import NelderMead, Powell
from portfolio.engine.linesearch.gradients import Conjugate, Steepest
from portfolio.engine.linesearch.loop import line_search
from portfolio.engine.linesearch.newton import InexactNewton, Newton
from portfolio.engine.linesearch.quasi_newton import Bfgs, Dfp, LimitedBfgs, Sr1
from portfolio.engine.trust import steps
from portfolio.engine.trust.loop import trust_region

UNCONSTRAINED = {
    "steepest-descent": line_search(Steepest, "normalize", c2=0.4),
    "cg": line_search(Conjugate, "beta", "restart", c2=0.1),
    "newton": line_search(Newton, "shift", "refresh"),
    "newton-cg": line_search(InexactNewton, "forcing"),
    "bfgs": line_search(Bfgs, "hess_inv0"),
    "dfp": line_search(Dfp, "hess_inv0", c2=0.1),
    "sr1": line_search(Sr1, "skip"),
    "l-bfgs": line_search(LimitedBfgs, "maxcor"),
    "trust-cauchy": trust_region(steps.cauchy),
    "dogleg": trust_region(steps.dogleg),
    "trust-subspace": trust_region(steps.subspace),
    "trust-ncg": trust_region(steps.steihaug),
    "quasi-gradient": Recipe(QuasiGradient, ("step_size", "grow", "shrink")),
    "hooke-jeeves": Recipe(HookeJeeves, ("step_size", "shrink")),
    "nelder-mead": Recipe(NelderMead, ("initial_simplex", "adaptive")),
    "powell": Recipe(Powell, ("direc",)),
}
# These two read the constraints' Jacobian, so they run only inside a penalty or a barrier.
INNER = UNCONSTRAINED | {"penalty-newton": line_search(PenaltyNewton), "penalty-bfgs": line_search(PenaltyBfgs)}
ALIASES = {
    "l-bfgs-b": "l-bfgs",
    "lbfgs": "l-bfgs",
    "steepest": "steepest-descent",
    "gradient-descent": "steepest-descent",
    "inexact-newton": "newton-cg",
    "cauchy": "trust-cauchy",
    "trust-dogleg": "dogleg",
    "subspace": "trust-subspace",
    "steihaug": "trust-ncg",
}


def find_inner(name: Any, what: str = "the option inner") -> str:
    return choose(name, INNER, what, ALIASES)


def default_inner(size: int) -> str:
    """The structured direction factors a matrix at each step, which only pays up to a few hundred variables."""
    return "penalty-bfgs" if size <= 200 else "l-bfgs"
