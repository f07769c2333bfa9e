"""A road through hills, found with analytic, difference and Broyden gradients.

    python examples/road.py [PICTURE.png]

The road runs from (0, 0) to (LENGTH, 0). Its waypoints are evenly spaced in x and move only in y, across the straight
line between the ends. The cost is Σ Δx² + Δy² + (K Δz)², so K says how much worse a climb is than a detour.
"""

import sys

import numpy as np

from portfolio.engine import minimize

LENGTH = 10.0
WAYPOINTS = 19
K = 3.0
# One hill a row: its height, the x and y of its top, and its steepness in x and in y.
HILLS = np.array([[2.0, 3.0, 0.5, 0.8, 0.6], [2.5, 7.0, -0.6, 0.7, 0.9], [1.5, 5.0, 4.0, 0.5, 0.5]])
X = np.linspace(0, LENGTH, WAYPOINTS + 2)


def terrain(x, y):
    """The height z = Σ h / (1 + α(x − a)² + β(y − b)²), and its slope in y."""
    h, a, b, alpha, beta = HILLS.T
    dx, dy = np.subtract.outer(x, a), np.subtract.outer(y, b)
    spread = 1 + alpha * dx**2 + beta * dy**2
    return (h / spread).sum(axis=-1), (-2 * h * beta * dy / spread**2).sum(axis=-1)


def cost(offsets):
    y = np.pad(offsets, 1)
    return np.sum(np.diff(X) ** 2 + np.diff(y) ** 2 + (K * np.diff(terrain(X, y)[0])) ** 2)


def gradient(offsets):
    y = np.pad(offsets, 1)
    z, slope = terrain(X, y)
    return -2 * (np.diff(y, 2) + K**2 * np.diff(z, 2) * slope[1:-1])


def plan():
    """The result of each way to get a gradient, from the straight road."""
    straight = np.zeros(WAYPOINTS)
    return {
        "steepest descent, analytic": minimize(cost, straight, method="steepest-descent", jac=gradient, tol=1e-4),
        "steepest descent, differences": minimize(cost, straight, method="steepest-descent", tol=1e-4),
        "Broyden's quasi-gradient": minimize(cost, straight, method="quasi-gradient", tol=1e-4),
        "BFGS, analytic": minimize(cost, straight, method="bfgs", jac=gradient, tol=1e-4),
    }


def draw(offsets, path):
    from matplotlib.figure import Figure

    x, y = np.meshgrid(np.linspace(0, LENGTH, 200), np.linspace(-4, 5, 200))
    figure = Figure(figsize=(7, 5.5), layout="constrained")
    axes = figure.subplots()
    figure.colorbar(axes.contourf(x, y, terrain(x, y)[0], 15, cmap="YlOrBr"), label="Height")
    axes.plot(X, np.pad(offsets, 1), "k.-")
    axes.set(xlabel="x", ylabel="y", aspect="equal", title="The cheapest road")
    figure.savefig(path)


if __name__ == "__main__":
    results = plan()
    print(f"The straight road costs {cost(np.zeros(WAYPOINTS)):.4f}.\n")
    print(f"{'Method':30}{'Cost':>9}{'Steps':>7}{'Values':>8}{'Gradients':>11}  Status")
    for name, result in results.items():
        print(f"{name:30}{result.fun:9.4f}{result.nit:7}{result.nfev:8}{result.njev:11}  {result.status.name.lower()}")
    if sys.argv[1:]:
        draw(results["BFGS, analytic"].x, sys.argv[1])
