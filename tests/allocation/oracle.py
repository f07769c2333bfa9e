"""A request as CVXPY states it and Clarabel solves it, from the user's own terms with none of the product's code."""

import warnings

import cvxpy as cp
import numpy as np
import pytest

import portfolio as pf


class Oracle:
    """Returns are divided by `unit`, which brings them to a size of about 1."""

    def __init__(self, case):
        self.case, self.rules, self.objective = case, case.constraints, case.objective
        moments = case.moments
        self.names = moments.names
        covariance, excess = moments.covariance_array, moments.mean_array - case.risk_free
        self.unit = max(covariance.diagonal().mean() ** 0.5, np.abs(excess).max()) or 1.0
        values, vectors = np.linalg.eigh(covariance / self.unit**2)
        self.is_definite = values[0] > 1e-6
        self.root = (vectors * np.sqrt(np.where(values > 1e-14, values, 0))).T
        self.excess = excess / self.unit
        self.held = self.each(case.holdings or {})
        self.rates = self.each(case.cost_bps) / 1e4 / self.objective.holding_period / self.unit
        self.x = cp.Variable(len(self.names))

    def each(self, given, fill=0.0):
        if isinstance(given, dict):
            return np.array([given.get(name, given.get("default", fill)) for name in self.names], float)
        return np.full(len(self.names), float(given))

    def gain(self, x, whole=1.0):
        return self.excess @ x - self.rates @ cp.abs(x - whole * self.held)

    def excesses(self, x, whole=1.0, only=None):
        """What must not be positive, by rule. `whole` scales the limits, for the homogeneous form of max-sharpe."""
        found = [pair for pair in self._rules(x, whole) if only is None or pair[0] in (*only, "long-only")]
        return [excess for _, excess in found]

    def _rules(self, x, whole):
        rules = self.rules
        lower, upper = self.each(rules.min_weight), self.each(rules.max_weight, 1.0)
        if (lower >= 0).any():
            yield "long-only", -x[lower >= 0]
        if (bounded := np.isfinite(lower) & (lower != 0)).any():
            yield "min_weight", whole * lower[bounded] - x[bounded]
        if (bounded := np.isfinite(upper)).any():
            yield "max_weight", x[bounded] - whole * upper[bounded]
        most_cash = max(rules.min_cash, 0) if rules.max_cash is None else rules.max_cash
        yield "min_cash" if rules.min_cash else "budget", cp.sum(x) - whole * (rules.budget - rules.min_cash)
        yield "budget" if rules.max_cash is None else "max_cash", whole * (rules.budget - most_cash) - cp.sum(x)
        for limit in rules.limits:
            row = self.each(limit.assets if isinstance(limit.assets, dict) else dict.fromkeys(limit.assets, 1.0))
            if limit.min is not None:
                yield limit.name, whole * limit.min - row @ x
            if limit.max is not None:
                yield limit.name, row @ x - whole * limit.max
        for at in map(self.names.index, rules.frozen):
            yield "frozen", cp.abs(x[at] - whole * self.held[at])
        if rules.max_leverage is not None:
            yield "max_leverage", cp.norm1(x) - whole * rules.max_leverage
        if rules.max_turnover is not None:
            yield "max_turnover", cp.norm1(x - whole * self.held) / 2 - whole * rules.max_turnover
        if rules.max_tracking_error is not None:
            active = self.root @ (x - whole * self.each(rules.benchmark))
            yield "max_tracking_error", cp.norm2(active) - whole * rules.max_tracking_error / self.unit
        target = getattr(self.objective, "target", None)
        if isinstance(self.objective, pf.TargetVolatility):
            yield "target", cp.norm2(self.root @ x) - target / self.unit
        elif target is not None:
            yield "target", (target - self.case.risk_free) / self.unit - self.gain(x)

    def violation(self, weights):
        return max(float(np.max(excess.value)) for excess in self.excesses(cp.Constant(weights)))

    def shortfall(self, only=None):
        """The least room that every rule (or those named) would need for all to hold; 0 if they can."""
        room = cp.Variable(nonneg=True)
        return _least(room, [excess <= room for excess in self.excesses(self.x, only=only)])

    def highest_gain(self):
        return -_least(-self.gain(self.x), [excess <= 0 for excess in self.excesses(self.x)])

    def loss(self, weights):
        """The objective as a number to minimise, at unit scale."""
        x = cp.Constant(weights)
        if isinstance(self.objective, pf.MaxSharpe):
            return -float(self.gain(x).value / max(self._risk(x).value, 1e-300) ** 0.5)
        return float(self._loss(x).value)

    def _risk(self, x):
        return cp.sum_squares(self.root @ x) + self.objective.l2 / self.unit**2 * cp.sum_squares(x)

    def _loss(self, x):
        objective, unit = self.objective, self.unit
        if isinstance(objective, pf.RiskAversion):
            reward, risk = (1 - objective.risk_aversion) * unit, objective.risk_aversion * unit**2
            loss = risk * cp.sum_squares(self.root @ x) + objective.l2 * cp.sum_squares(x) - reward * self.gain(x)
            return loss / (reward + risk + objective.l2)
        if isinstance(objective, pf.TargetVolatility):
            return objective.l2 / unit * cp.sum_squares(x) - self.gain(x)
        if isinstance(objective, pf.MinTrackingError):
            active = self.root @ (x - self.each(self.rules.benchmark))
            return cp.sum_squares(active) + objective.l2 / unit**2 * cp.sum_squares(x)
        if isinstance(objective, pf.MinCVaR | pf.MeanCVaR):
            moments = self.case.moments
            losses = (self.case.risk_free / moments.periods_per_year - moments.scenarios) / unit
            tail = moments.periods_per_year**0.5 * cp.cvar(losses @ x, objective.confidence)
            aversion = getattr(objective, "risk_aversion", 1.0)
            return aversion * tail - (1 - aversion) * self.gain(x)
        return self._risk(x)

    def best(self, also=()):
        """The best weights; None if Clarabel finds none."""
        x = self.x
        if not isinstance(self.objective, pf.MaxSharpe):
            least = _least(self._loss(x), [*(excess <= 0 for excess in self.excesses(x)), *also])
            return x.value if np.isfinite(least) else None
        whole = cp.Variable(nonneg=True)
        rules = [excess <= 0 for excess in self.excesses(x, whole)]
        least = _least(self._risk(x), [self.gain(x, whole) >= 0.1, *rules, *also])
        return x.value / whole.value if np.isfinite(least) else None

    @property
    def is_unique(self):
        """Whether the objective is strictly convex, and mixing in cash changes it."""
        objective, rules = self.objective, self.rules
        if isinstance(objective, pf.MinCVaR | pf.MeanCVaR | pf.TargetVolatility):
            return bool(objective.l2)
        if isinstance(objective, pf.MaxSharpe) and (rules.max_cash is not None or not rules.budget):
            return False
        if isinstance(objective, pf.RiskAversion) and not objective.l2:
            weight = objective.risk_aversion * self.unit
            return self.is_definite and weight > 0.01 * (1 - objective.risk_aversion)
        return self.is_definite or bool(objective.l2)


def check_solution(case, solution):
    oracle, x = Oracle(case), solution.weights.to_numpy()
    lower, upper = oracle.each(case.constraints.min_weight), oracle.each(case.constraints.max_weight, 1.0)
    assert solution.certificate.optimal
    assert (lower <= x).all() and (x <= upper).all()
    assert oracle.violation(x) <= 1e-9
    assert not ((x != 0) & (np.abs(x) < 1e-14)).any()
    best = oracle.best()
    assert best is not None
    size = abs(oracle.loss(best)) if isinstance(case.objective, pf.MaxSharpe) else 1.0
    assert oracle.loss(x) <= oracle.loss(best) + 1e-8 * max(size, 1.0)
    if oracle.is_unique:
        assert x == pytest.approx(best, abs=1e-5)


def _least(loss, constraints):
    """Clarabel at the tightest tolerance that it can meet."""
    problem = cp.Problem(cp.Minimize(loss), constraints)
    for tolerance in (1e-13, 1e-11, 1e-9, 1e-8):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                problem.solve(cp.CLARABEL, tol_gap_abs=tolerance, tol_gap_rel=tolerance, tol_feas=max(tolerance, 1e-12))
            except cp.SolverError:
                continue
        if problem.status in (cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED):
            return problem.value
    return np.nan if problem.value is None else problem.value
