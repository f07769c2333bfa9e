"""Quicker evaluation of S2MPJ's problems, which would otherwise take nearly all of the CUTEst benchmark's time.

S2MPJ's own code is run once on symbols, and the arithmetic that it does is kept as one straight function.
"""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from copy import copy
from typing import Any
from unittest.mock import patch

import numpy as np
from optiprofiler.problem_libs.s2mpj import s2mpj_tools

_BUILTINS = s2mpj_tools._native_builtins()
_IMPORT = _BUILTINS["__import__"]
_LIBRARY = _IMPORT("s2mpjlib")
_EVALUATE = _LIBRARY.CUTEst_problem.evalgrsum


class Symbol:
    """A number that writes down what is done to it. It has no value, so a branch on it raises `TypeError`."""

    def __init__(self, names: dict[str, str], expression: str) -> None:
        self.names, self.name = names, names.setdefault(expression, f"v{len(names)}")

    def __bool__(self) -> bool:
        raise TypeError("a symbol has no value")


def _spelt(operand: Any) -> str:
    return operand.name if isinstance(operand, Symbol) else f"({float(operand)!r})"


def _operator(sign: str, reflected: bool) -> Callable[..., Any]:
    def apply(self: Symbol, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if not isinstance(other, Symbol) and (sign, other) in (("+", 0), ("*", 1), ("*", 0)):
            return 0.0 if (sign, other) == ("*", 0) else self
        left, right = (other, self) if reflected else (self, other)
        return Symbol(self.names, f"{_spelt(left)} {sign} {_spelt(right)}")

    return apply


for _name, _sign in {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "pow": "**"}.items():
    setattr(Symbol, f"__{_name}__", _operator(_sign, reflected=False))
    setattr(Symbol, f"__r{_name}__", _operator(_sign, reflected=True))
for _name, _call in {"neg": "-", "abs": "abs"}.items():
    setattr(Symbol, f"__{_name}__", lambda self, call=_call: Symbol(self.names, f"{call}({self.name})"))
for _name in ("eq", "ne"):
    setattr(Symbol, f"__{_name}__", lambda self, _: bool(self))


class SymbolicNumpy:
    def zeros(self, shape: Any) -> np.ndarray:
        return np.full(shape, 0.0, dtype=object)

    def __getattr__(self, name: str) -> Any:
        def call(*operands: Any) -> Any:
            if symbols := [each for each in operands if isinstance(each, Symbol)]:
                return Symbol(symbols[0].names, f"np.{name}({', '.join(map(_spelt, operands))})")
            return function(*operands)

        function = getattr(np, name)
        return np.frompyfunc(call, function.nin, 1) if isinstance(function, np.ufunc) else function


class Rows(np.ndarray):
    """Stands in for the sparse matrix of linear terms."""

    def toarray(self) -> np.ndarray:
        return np.asarray(self)

    def __getitem__(self, index: Any) -> Any:
        return np.atleast_2d(super().__getitem__(index))


def _dense(problem: Any) -> Any:
    problem = copy(problem)
    if hasattr(problem, "A"):
        problem.A = problem.A.toarray().view(Rows)
    if hasattr(problem, "H"):
        problem.H = problem.H.toarray()
    return problem


def _traced(problem: Any, is_objective: bool, groups: Any, outputs: int) -> Callable[[np.ndarray], Any]:
    names: dict[str, str] = {}
    symbols, numpy = np.array([[Symbol(names, f"x[{i}, 0]")] for i in range(problem.n)]), SymbolicNumpy()
    stand_ins = {
        "np": numpy,
        "to_scalar": lambda value: np.ravel(value)[0],
        "lil_matrix": lambda given: numpy.zeros(given) if isinstance(given, tuple) else given,
    }
    with (
        patch.dict(vars(_LIBRARY), stand_ins),
        patch.dict(vars(sys.modules[type(problem).__module__]), stand_ins),
        patch.dict(_BUILTINS, __import__=lambda name, *rest: numpy if name == "numpy" else _IMPORT(name, *rest)),
    ):
        found = _EVALUATE(problem, is_objective, groups, symbols, outputs)
    arrays = [
        f"np.array([{', '.join(_spelt(np.ravel(entry)[0]) for entry in np.ravel(each))}]).reshape({np.shape(each)})[()]"
        for each in (found if outputs > 1 else [found])
    ]
    lines = [*(f"{name} = {expression}" for expression, name in names.items()), f"return {', '.join(arrays)}"]
    scope = {"np": np, "inf": np.inf, "nan": np.nan}
    exec("\n    ".join(["def evaluate(x):", *lines]), scope)
    return scope["evaluate"]


def _checked(problem: Any, is_objective: bool, groups: Any, x: np.ndarray, outputs: int) -> Callable[[np.ndarray], Any]:
    """The straight function if there is one and it agrees with S2MPJ's at x and near it, or else S2MPJ's."""
    dense = _dense(problem)

    def plain(x: np.ndarray) -> Any:
        return _EVALUATE(dense, is_objective, groups, x, outputs)

    def numbers(found: Any) -> np.ndarray:
        parts = found if outputs > 1 else [found]
        return np.concatenate([np.ravel(each.toarray() if hasattr(each, "toarray") else each) for each in parts])

    try:
        quick = _traced(dense, is_objective, groups, outputs)
    except Exception:  # Whatever a symbol cannot do; optiprofiler would turn it into a NaN.
        return plain
    for point in (x, x + 0.01 * (np.abs(x) + 0.1) * np.random.default_rng(0).uniform(size=x.shape)):
        if not np.allclose(numbers(quick(point)), numbers(plain(point)), rtol=1e-9, atol=1e-12, equal_nan=True):
            return plain
    return quick


def _evaluate_quickly(problem: Any, is_objective: bool, groups: Any, x: np.ndarray, outputs: int) -> Any:
    known = vars(problem).setdefault("quick", {})
    if (is_objective, outputs) not in known:
        known[is_objective, outputs] = _checked(problem, is_objective, groups, x, outputs)
    return known[is_objective, outputs](x)


def quickly() -> AbstractContextManager[Any]:
    """Within this, values and first derivatives come from the straight functions."""
    return patch.object(_LIBRARY.CUTEst_problem, "evalgrsum", _evaluate_quickly)
