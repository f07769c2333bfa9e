"""Two plants supply twelve shops at least cost: a linear program, solved by four methods and checked against linprog.

python examples/transport.py
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog

from portfolio.engine import minimize

PLANTS = np.array([[2.0, 3.0], [8.0, 6.0]])
CAPACITIES = np.array([110.0, 260.0])
# One shop a row: its place, and its demand.
SHOPS = np.array(
    [
        [0, 1, 20],
        [1, 6, 35],
        [2, 0, 15],
        [3, 5, 40],
        [4, 2, 25],
        [4, 8, 30],
        [5, 4, 20],
        [6, 1, 10],
        [7, 8, 45],
        [8, 3, 30],
        [9, 9, 15],
        [10, 5, 25],
    ],
    dtype=float,
)
DEMANDS = SHOPS[:, 2]
# The variables are the loads from each plant to each shop, and a unit of load costs its distance.
COSTS = np.linalg.norm(PLANTS[:, None] - SHOPS[:, :2], axis=2).ravel()
SENT = np.kron(np.eye(len(PLANTS)), np.ones(len(SHOPS)))
RECEIVED = np.tile(np.eye(len(SHOPS)), len(PLANTS))
METHODS = ("augmented-lagrangian", "exterior-penalty", "barrier", "gradient-projection")


def ship(method):
    return minimize(
        lambda loads: COSTS @ loads,
        np.zeros(len(COSTS)),
        method=method,
        jac=lambda loads: COSTS,
        bounds=Bounds(0, np.inf),
        constraints=[LinearConstraint(SENT, ub=CAPACITIES), LinearConstraint(RECEIVED, DEMANDS, DEMANDS)],
    )


def reference():
    return linprog(COSTS, SENT, CAPACITIES, RECEIVED, DEMANDS)


if __name__ == "__main__":
    print(f"{'linprog':22}{reference().fun:12.6f}")
    for method in METHODS:
        result = ship(method)
        print(f"{method:22}{result.fun:12.6f}  {result.status.name.lower()}, violation {result.constr_violation:.0e}")
    for plant, loads in enumerate(result.x.reshape(len(PLANTS), -1)):
        print(f"\nPlant {plant + 1} sends {' '.join(f'{load:.0f}' for load in loads)}.")
        print(f"One more unit of its capacity would save {result.multipliers[plant]:.4f}.")
