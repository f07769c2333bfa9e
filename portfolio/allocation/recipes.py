"""Objectives that prescribe weights: risk parity, hierarchical risk parity and the baselines."""

import math

import numpy as np

from portfolio.allocation.labels import Universe
from portfolio.allocation.objectives import EqualWeight, HierarchicalRiskParity, Recipe, RiskParity
from portfolio.allocation.rules import breaches, violation
from portfolio.allocation.tradeoff import Answer, Tradeoff, certified
from portfolio.allocation.values import percent
from portfolio.engine.qp.problem import Array, Certificate
from portfolio.errors import ConvergenceError, InputError
from portfolio.estimation.moments import Moments
from portfolio.wording import listing

ROUNDING = 1e-13
SHARE_TOLERANCE = 1e-9


def follow_recipe(tradeoff: Tradeoff, objective: Recipe) -> Answer:
    """The recipe's weights, or the nearest that meet the rules. Only risk parity, left as it is, is not a heuristic."""
    mandate = tradeoff.mandate
    invested = mandate.constraints.budget - sum(mandate.kept.values())
    invested = min(max(invested, float(mandate.row_lower[0])), float(mandate.row_upper[0]))
    if invested <= 0 and not mandate.kept:
        raise InputError(f"{objective.kind} only buys, so it cannot be combined with a budget of {percent(invested)}")
    shares, gap = _prescribe(mandate.moments, objective)
    x = max(invested, 0.0) * shares
    if broken := list(dict.fromkeys(rule.name for rule, _ in breaches(mandate, x, ROUNDING))):
        x, gap = _nearest_allowed(tradeoff, objective, x, broken), math.nan
    x = x.clip(mandate.lower, mandate.upper)
    return Answer(x, math.nan, Certificate("heuristic" if math.isnan(gap) else "optimal", gap, violation(mandate, x)))


def _nearest_allowed(tradeoff: Tradeoff, objective: Recipe, prescribed: Array, broken: list[str]) -> Array:
    mandate = tradeoff.mandate
    nearest = certified(tradeoff.solve(0.0, 0.0, 1.0, towards=prescribed)).x
    effect = ", and the shares of risk miss their budgets" if isinstance(objective, RiskParity) else ""
    mandate.warnings.append(
        f"the {objective.kind} weights break {listing(broken)}, so these are the nearest that meet every rule{effect}"
    )
    return nearest


def _prescribe(moments: Moments, objective: Recipe) -> tuple[Array, float]:
    """Weights that add up to 1, and how far they are from their definition (NaN for a heuristic)."""
    size = len(moments)
    if isinstance(objective, EqualWeight):
        return np.full(size, 1 / size), math.nan
    budgets = _budgets(moments, objective) if isinstance(objective, RiskParity) else np.ones(size)
    variances = moments.covariance_array.diagonal()
    if riskless := [moments.names[at] for at in np.flatnonzero((variances <= 1e-20 * variances.max()) & (budgets > 0))]:
        raise InputError(f"{objective.kind} divides by risk, but {listing(riskless)} has none; leave it out")
    if isinstance(objective, RiskParity):
        return _risk_parity(moments.covariance_array, budgets)
    if isinstance(objective, HierarchicalRiskParity):
        return _hierarchical(moments.covariance_array, objective.linkage), math.nan
    inverse = variances**-0.5
    return inverse / inverse.sum(), math.nan


def _budgets(moments: Moments, objective: RiskParity) -> Array:
    budgets = Universe(moments).each("budgets", 1.0 if objective.budgets is None else objective.budgets, math.nan)
    if missing := [moments.names[at] for at in np.flatnonzero(np.isnan(budgets))]:
        raise InputError(f"budgets has no risk budget for {listing(missing)}; add one each, or the key `default`")
    if not budgets.any():
        raise InputError("budgets are all zero; give at least one asset a share of the risk")
    return budgets / budgets.sum()


def _correlation(covariance: Array) -> tuple[Array, Array]:
    volatility = np.sqrt(covariance.diagonal())
    return covariance / np.outer(volatility, volatility), volatility


def _risk_parity(covariance: Array, budgets: Array) -> tuple[Array, float]:
    """Minimise ½ yᵀCy − Σ bᵢ ln yᵢ over the correlations C (Spinu's form): at its minimum, yᵢ (Cy)ᵢ = bᵢ."""
    from portfolio.engine import minimize

    held = np.flatnonzero(budgets)
    correlation, volatility = _correlation(covariance[np.ix_(held, held)])
    wanted = budgets[held]

    def value(y: Array) -> float:
        return 0.5 * float(y @ correlation @ y) - float(wanted @ np.log(y)) if y.min() > 0 else math.inf

    start = np.sqrt(wanted)
    start /= max(float(start @ correlation @ start), 1e-6) ** 0.5
    y = minimize(
        value,
        start,
        jac=lambda y: correlation @ y - wanted / y,
        hess=lambda y: correlation + np.diag(wanted / y**2),
        method="newton",
        tol=1e-12,
    ).x
    contributions = y * (correlation @ y)
    if contributions.sum() <= 1e-10 * float(y @ y):
        raise InputError(
            "risk-parity has no answer: some of the assets together have no risk at all; "
            "leave out one that mirrors another, or shrink the covariance"
        )
    gap = float(np.abs(contributions / contributions.sum() - wanted).max())
    if not gap <= SHARE_TOLERANCE:
        raise ConvergenceError(
            f"risk-parity ended with a share of risk {gap:.1e} from its budget; shrink the covariance"
        )
    weights = np.zeros(len(budgets))
    weights[held] = y / volatility
    return weights / weights.sum(), gap


def _hierarchical(covariance: Array, method: str) -> Array:
    from scipy.cluster.hierarchy import leaves_list, linkage

    weights = np.ones(len(covariance))
    if len(weights) == 1:
        return weights
    correlation, _ = _correlation(covariance)
    distances = np.sqrt(np.clip((1 - correlation[np.triu_indices(len(weights), 1)]) / 2, 0, 1))
    clusters = [leaves_list(linkage(distances, method))]
    while clusters:
        cluster = clusters.pop()
        left, right = cluster[: len(cluster) // 2], cluster[len(cluster) // 2 :]
        left_risk, right_risk = _cluster_variance(covariance, left), _cluster_variance(covariance, right)
        share = right_risk / (left_risk + right_risk) if left_risk + right_risk > 0 else 0.5
        weights[left] *= share
        weights[right] *= 1 - share
        clusters += [half for half in (left, right) if len(half) > 1]
    return weights


def _cluster_variance(covariance: Array, cluster: np.ndarray) -> float:
    block = covariance[np.ix_(cluster, cluster)]
    inverse = 1 / block.diagonal()
    return max(float(inverse @ block @ inverse), 0.0) / float(inverse.sum()) ** 2
