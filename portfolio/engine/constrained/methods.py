"""The methods for problems with constraints."""

from portfolio.engine.constrained.elimination import Elimination
from portfolio.engine.constrained.lagrange import LagrangeNewton
from portfolio.engine.constrained.loop import rounds
from portfolio.engine.constrained.projection import GradientProjection
from portfolio.engine.constrained.schedules import AugmentedLagrangian, Exterior, Interior
from portfolio.engine.core.options import LINE_SEARCH, Recipe

CONSTRAINED = {
    "augmented-lagrangian": rounds(AugmentedLagrangian, "penalty"),
    "exterior-penalty": rounds(Exterior, "penalty", "power"),
    "penalty-newton": rounds(Exterior, "penalty", inner="penalty-newton"),
    "barrier": rounds(Interior, "barrier", "weight"),
    "gradient-projection": Recipe(GradientProjection, (*LINE_SEARCH, "beta", "restart", "ctol"), {"c2": 0.1}),
    "elimination": Recipe(Elimination, ("inner", "ctol"), {"inner": "bfgs"}),
    "lagrange-newton": Recipe(LagrangeNewton, ("ctol",)),
}
