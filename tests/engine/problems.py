"""Small problems with exact derivatives. x and y are the two variables."""

import numpy as np


class Quadratic:
    """½ xᵀAx − bᵀx"""

    def __init__(self, matrix, b):
        self.matrix, self.b = np.array(matrix, dtype=float), np.array(b, dtype=float)
        self.minimum = np.linalg.solve(self.matrix, self.b)
        self.derivatives = {"jac": lambda x: self.matrix @ x - self.b, "hess": lambda x: self.matrix}

    def __call__(self, x):
        return x @ self.matrix @ x / 2 - self.b @ x


def with_eigenvalues(eigenvalues, seed=0):
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.normal(size=(len(eigenvalues),) * 2)).Q
    return Quadratic(axes * eigenvalues @ axes.T, rng.normal(size=len(eigenvalues)))


def bowl(v):
    """Smooth, convex and not quadratic. Its minimum is at (1, −2), where it is 1."""
    x, y = v[0] - 1, v[1] + 2
    return np.cosh(x) + y**2 + x * y / 2


def bowl_gradient(v):
    x, y = v[0] - 1, v[1] + 2
    return np.array([np.sinh(x) + y / 2, 2 * y + x / 2])


def bowl_hessian(v):
    return np.array([[np.cosh(v[0] - 1), 0.5], [0.5, 2]])


def path(result):
    """The iterates after the start."""
    return np.array([iterate.x for iterate in result.trace[1:]])


def equal(fun, **more):
    return {"type": "eq", "fun": fun, **more}


def at_least_zero(fun, **more):
    return {"type": "ineq", "fun": fun, **more}
