"""From a solve without an answer to an error that says why."""

import math
from dataclasses import replace

from portfolio.allocation import objectives as kinds
from portfolio.allocation.conflict import Test, smallest_conflict
from portfolio.allocation.convex import solve_convex
from portfolio.allocation.feasibility import Feasibility
from portfolio.allocation.mandate import Mandate
from portfolio.allocation.mean_variance import SAME_RETURN
from portfolio.allocation.mending import explain_conflict
from portfolio.allocation.selection import solve_selection
from portfolio.allocation.sharpe import NothingBeatsCash
from portfolio.allocation.solver import Solver
from portfolio.allocation.tradeoff import Answer, Unsolved
from portfolio.allocation.values import percent, rounded
from portfolio.errors import ConvergenceError, InfeasibleError, InputError, PortfolioError
from portfolio.wording import listing

BOLDEST = kinds.RiskAversion(0.0)
CALMEST = kinds.MinVariance()


def refusal(failure: Unsolved, mandate: Mandate, objective: kinds.BaseObjective, solver: Solver) -> PortfolioError:
    if failure.status == "unbounded":
        return InputError(
            "there is no best portfolio, since ever larger positions do ever better; "
            "give finite min_weight and max_weight, or a max_leverage"
        )
    if failure.status != "infeasible" and solver.max_iterations is not None:
        return _no_convergence(failure, solver)
    if not Feasibility().may_hold(mandate):
        return explain_conflict(mandate)
    try:
        return _out_of_reach(failure, mandate, objective, solver) or _no_convergence(failure, solver)
    except Unsolved:
        if failure.status == "infeasible" and not mandate.is_convex:
            return InfeasibleError(
                "no choice of assets meets max_assets and min_holding beside the other rules; loosen one of them",
                ("max_assets", "min_holding"),
            )
        return _no_convergence(failure, solver)


def _no_convergence(failure: Unsolved, solver: Solver) -> ConvergenceError:
    if failure.status == "not-proved":
        return ConvergenceError(
            "the search found no portfolio within max_assets and min_holding, nor proved that there is none; "
            "raise solver.search_budget, or loosen those rules"
        )
    found = failure.certificate
    distance = "" if found is None else f" (gap {found.gap:.1e}, violation {found.violation:.1e})"
    if solver.method != "penalty-cg":
        return ConvergenceError(
            f"solver.method {solver.method!r} gave no certified answer{distance}, and this request is a search that "
            "builds on one; use the default method"
        )
    if failure.status == "iteration-limit":
        return ConvergenceError(
            f"the solver reached its iteration limit before an optimal portfolio{distance}; raise solver.max_iterations"
        )
    return ConvergenceError(
        f"the solver could not certify its answer{distance}; look for rules that barely leave room, "
        "or for estimates of very different sizes"
    )


def _out_of_reach(
    failure: Unsolved, mandate: Mandate, objective: kinds.BaseObjective, solver: Solver
) -> InfeasibleError | None:
    """For rules that can hold: the objective's own demand, if that is what cannot."""
    solver = Solver(search_budget=solver.search_budget)
    if isinstance(objective, kinds.MaxSharpe):
        known = isinstance(failure, NothingBeatsCash)
        highest = _return_of(mandate, _best(mandate, BOLDEST, solver))
        return _nothing_beats_cash(mandate, highest) if known or highest <= mandate.risk_free else None
    if isinstance(objective, kinds.TargetVolatility):
        return _volatility_out_of_reach(mandate, objective.target, solver)
    if isinstance(objective, kinds.TargetReturn | kinds.MinCVaR) and objective.target is not None:
        return _return_out_of_reach(mandate, objective.target, solver)
    return None


def _best(mandate: Mandate, objective: kinds.BaseObjective, solver: Solver) -> Answer | None:
    """None where there is no end to it."""
    try:
        if mandate.is_convex:
            return solve_convex(mandate, objective, solver)
        return solve_selection(mandate, objective, solver)[1]
    except Unsolved as failure:
        if failure.status == "unbounded":
            return None
        raise


def _return_of(mandate: Mandate, answer: Answer | None, endless: float = math.inf) -> float:
    return endless if answer is None else mandate.gain(answer.x) + mandate.risk_free


def _volatility_of(mandate: Mandate, answer: Answer | None) -> float:
    return math.inf if answer is None else mandate.variance(answer.x) ** 0.5


def _nothing_beats_cash(mandate: Mandate, highest: float) -> InfeasibleError:
    message = (
        f"no feasible portfolio beats the risk-free rate of {percent(mandate.risk_free)}: "
        f"the highest expected return within the rules is {percent(highest, 4)}{' after costs' * bool(mandate.costs)}"
    )
    best = int(mandate.excess.argmax())
    if mandate.excess[best] > 0:
        asset = f"{mandate.moments.names[best]} ({percent(mandate.moments.mean_array[best], 4)})"
        message += f", although {asset} alone beats it; loosen the rules, or choose min-variance"
    else:
        message += "; check risk_free and the estimates, or choose min-variance"
    return InfeasibleError(message, ("risk_free",))


def _return_out_of_reach(mandate: Mandate, target: float, solver: Solver) -> InfeasibleError | None:
    def reaches(rules: Mandate) -> bool:
        return _return_of(rules, _best(rules, BOLDEST, solver)) >= target - SAME_RETURN * rules.typical_return

    boldest = _best(mandate, BOLDEST, solver)
    if (highest := _return_of(mandate, boldest)) >= target:
        return None
    lowest = _return_of(
        mandate, _best(replace(mandate, excess=-mandate.excess, costs=None), BOLDEST, solver), -math.inf
    )
    measure = "the expected return after costs" if mandate.costs else "the expected return"
    return _target_error(
        f"a target return of {percent(target)} is out of reach: {measure}",
        f"from {percent(lowest, 4)} to {percent(highest, 4)}",
        f"lower target to at most {percent(rounded(highest, -1))}",
        mandate,
        boldest,
        reaches,
    )


def _volatility_out_of_reach(mandate: Mandate, target: float, solver: Solver) -> InfeasibleError | None:
    def reaches(rules: Mandate) -> bool:
        return _volatility_of(rules, _best(rules, CALMEST, solver)) <= target + 1e-10 * rules.typical_variance**0.5

    calmest = _best(mandate, CALMEST, solver)
    if (lowest := _volatility_of(mandate, calmest)) <= target:
        return None
    highest = _volatility_of(mandate, _best(mandate, BOLDEST, solver))
    return _target_error(
        f"a target volatility of {percent(target)} is out of reach: the volatility of efficient portfolios",
        f"from {percent(lowest, 4)} to {percent(highest, 4)}",
        f"raise target to at least {percent(rounded(lowest, 1))}",
        mandate,
        calmest,
        reaches,
    )


def _target_error(
    opening: str, span: str, advice: str, mandate: Mandate, extreme: Answer | None, reaches: Test
) -> InfeasibleError:
    if extreme is not None and not extreme.certificate.optimal:
        return InfeasibleError(f"{opening} ranges {span} as far as the search found; {advice}", ("target",))
    convex = mandate.relaxed()
    if not mandate.is_convex and reaches(convex):
        counting = ["max_assets"] * (mandate.max_assets < math.inf) + ["min_holding"] * (mandate.min_holding > 0)
        return InfeasibleError(
            f"{opening} ranges {span}; {advice}, or loosen {listing(counting)}", ("target", *counting)
        )
    conflict = smallest_conflict(convex, reaches)
    culprits = [rule.words(mandate) for rule in conflict if rule.name != "budget"]
    alternative = f", or loosen {listing(culprits, last='or')}" if culprits else ""
    names = dict.fromkeys(("target", *(rule.name for rule in conflict)))
    return InfeasibleError(f"{opening} ranges {span}; {advice}{alternative}", names)
