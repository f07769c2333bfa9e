"""Every option, with its default and its valid range, and how a method declares the ones that it reads."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from math import inf
from numbers import Real
from typing import Any

import numpy as np

from portfolio.errors import InputError, suggest


@dataclass(frozen=True)
class Options:
    maxiter: float | None = None
    maxfev: float | None = None
    gtol: float | None = None
    ftol: float | None = None
    xtol: float | None = None
    norm: float = inf
    eps: Any = None
    trace: bool = False
    return_all: bool = False
    disp: bool = False  # accepted as in SciPy, but the library never prints
    # Line searches
    step: str = "strong-wolfe"
    step_size: float = 1.0
    c1: float = 1e-4
    c2: float = 0.9
    interpolation: str = "cubic"
    maxls: int = 60
    grow: float = 2.0
    shrink: float = 0.5
    # Directions
    normalize: bool = False
    beta: str = "pr"
    restart: int | str | None = None
    shift: bool = True
    refresh: int = 1
    forcing: float | None = None
    hess_inv0: Any = None
    skip: float = 1e-8
    maxcor: int = 10
    # Trust regions
    model: str = "hessian"
    initial_trust_radius: float | None = None
    max_trust_radius: float = inf
    eta: float = 1e-4
    x_scale: Any = None
    # Without derivatives
    initial_simplex: Any = None
    adaptive: bool = True
    direc: Any = None
    # Constraints
    inner: str | None = None
    inner_maxiter: int | None = None
    inner_callback: Callable[..., Any] | None = None
    ctol: float | None = None
    penalty: float | None = None
    growth: float = 10.0
    power: float = 2.0
    barrier: str = "log"
    weight: float = 1.0
    # Equations
    x1: float | None = None


COMMON = ("maxiter", "maxfev", "gtol", "ftol", "xtol", "norm", "eps", "trace", "return_all", "disp")
LINE_SEARCH = ("step", "step_size", "c1", "c2", "interpolation", "maxls", "grow", "shrink")
TRUST_REGION = ("initial_trust_radius", "max_trust_radius", "eta")

_SCIPY_NAMES = {
    "maxfun": "maxfev",
    "xatol": "xtol",
    "xrtol": "xtol",
    "fatol": "ftol",
    "finite_diff_rel_step": "eps",
    "iprint": "disp",
    "verbose": "disp",
    "catol": "ctol",
    "feasibility_tol": "ctol",
}
# These tune the insides of SciPy's methods and change nothing about the answer that is asked for.
_SCIPY_TUNING = {
    *("workers", "rhobeg", "initial_tr_radius", "initial_constr_penalty", "initial_barrier_parameter", "barrier_tol"),
    *("sparse_jacobian", "factorization_method", "inexact", "maxCGit", "stepmx", "factor", "diag", "jac_options"),
}
_CHOICES = {
    "step": ("exact", "fixed", "halving", "adaptive", "armijo", "goldstein", "wolfe", "strong-wolfe"),
    "interpolation": ("quadratic", "cubic"),
    "beta": ("fr", "pr", "hs", "hessian"),
    "model": ("hessian", "sr1"),
    "barrier": ("log", "inverse"),
}
_RANGES: list[tuple[str, Callable[[float], bool], str]] = [
    ("gtol ftol xtol ctol skip", lambda v: v >= 0, "a number of at least 0"),
    ("maxiter refresh", lambda v: v >= 0 and (v == inf or v % 1 == 0), "a whole number of at least 0"),
    ("maxfev", lambda v: v >= 1, "a number of at least 1"),
    ("maxls maxcor inner_maxiter restart", lambda v: v >= 1 and v % 1 == 0, "a whole number of at least 1"),
    ("eps step_size initial_trust_radius penalty weight", lambda v: 0 < v < inf, "a positive number"),
    ("max_trust_radius", lambda v: v > 0, "a positive number"),
    ("c1 c2 shrink forcing", lambda v: 0 < v < 1, "a number between 0 and 1"),
    ("eta", lambda v: 0 <= v < 0.25, "a number from 0 to below 0.25"),
    ("grow growth", lambda v: 1 < v < inf, "a number above 1"),
    ("power norm", lambda v: v >= 1, "a number of at least 1"),
]


@dataclass(frozen=True)
class Recipe:
    """A method's entry in a table: how to build it, the options that it reads, and its own defaults for them."""

    build: Callable[..., Any]
    reads: tuple[str, ...] = ()
    defaults: Mapping[str, Any] = field(default_factory=dict)


def canonical(name: object) -> str:
    return str(name).strip().lower().replace("_", "-").replace(" ", "-").replace("–", "-")


def choose(name: object, known: Collection[str], what: str, aliases: Mapping[str, str] | None = None) -> str:
    """`name`, in any case, as it is spelt in `known`."""
    if (spelt := (aliases or {}).get(canonical(name), canonical(name))) not in known:
        raise InputError(f"{what} is {name!r}, not one of {', '.join(known)}{suggest(name, known)}")
    return spelt


def with_tolerance(options: Mapping[str, Any] | None, name: str, tol: float | None) -> dict[str, Any]:
    """A copy of the options, in which `tol` stands for the option `name` unless that is given too."""
    if options is not None and not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, not {options!r}")
    if tol is not None and not (isinstance(tol, Real) and tol >= 0):
        raise InputError(f"tol must be a number of at least 0, not {tol!r}")
    return {name: tol, **(options or {})}


def read_options(given: Mapping[str, Any] | None, method: str, *recipes: Recipe) -> Options:
    allowed = [*COMMON, *(name for recipe in recipes for name in recipe.reads)]
    values = {name: value for recipe in recipes for name, value in recipe.defaults.items()}
    for key, value in (given or {}).items():
        name = _SCIPY_NAMES.get(key, key)
        if name in _SCIPY_TUNING:
            continue
        if name not in allowed:
            raise InputError(f"{method} has no option {key!r}; it has {', '.join(allowed)}{suggest(key, allowed)}")
        if value is not None:
            values[name] = _checked(name, value)
    options = Options(**values)
    if options.step.endswith("wolfe") and options.c1 >= options.c2:
        raise InputError(f"the Wolfe conditions need c1 < c2, but c1 is {options.c1:g} and c2 is {options.c2:g}")
    if options.step == "goldstein" and options.c1 >= 0.5:
        raise InputError(f"Goldstein's rule needs c1 below 0.5, not {options.c1:g}")
    return options


def _checked(name: str, value: Any) -> Any:
    if name in _CHOICES:
        return choose(value, _CHOICES[name], f"the option {name}")
    if name == "restart" and value == "active":
        return value
    if name == "eps" and np.ndim(value) == 1:
        return np.array([_checked(name, each) for each in value], dtype=float)
    for names, is_valid, wanted in _RANGES:
        if name in names.split() and not (isinstance(value, Real) and is_valid(float(value))):
            raise InputError(f"the option {name} must be {wanted}, not {value!r}")
    return value
