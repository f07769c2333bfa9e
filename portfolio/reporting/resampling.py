"""How much a result owes to the luck of the sample: estimate and solve again on resampled history."""

from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from portfolio.allocation.frontier import Frontier
from portfolio.allocation.solution import Solution
from portfolio.allocation.solver import Solver
from portfolio.errors import ConvergenceError, InputError, PortfolioError
from portfolio.estimation.estimate import estimate_window
from portfolio.estimation.selection import select_window
from portfolio.estimation.window import Window
from portfolio.reporting.settings import LEAST_RESAMPLES, Report
from portfolio.reporting.study import Mandate, Progress
from portfolio.trading.strategy import Strategy, decide

FRONTIER_POINTS = 8
# The search for the best few assets is cut short: it runs for every resample, and its proof is not needed.
SEARCH_BUDGET = 100
LEAST_RETURNS = 12


@dataclass(frozen=True)
class Resamples:
    """What came of the `drawn` resamples. Each array has a row for each resample on which it could be worked out.

    `returns` is what the chosen portfolio is expected to earn on a resample. `frontiers` is the best return at each of
    `volatilities`. `weights` are those that the strategy picks, and `optimism` is what that pick promises on its
    resample, less what it is expected to earn on the real history.
    """

    drawn: int
    seed: int
    volatilities: np.ndarray
    returns: np.ndarray
    frontiers: np.ndarray
    weights: np.ndarray
    optimism: np.ndarray

    @property
    def bias(self) -> float | None:
        """The average optimism, if it is more than chance explains."""
        average = float(self.optimism.mean())
        return average if average > 2 * self.optimism.std() / np.sqrt(len(self.optimism)) else None

    def band(self) -> np.ndarray:
        """The 5th, 25th, 75th and 95th percentile of the return at each volatility."""
        return np.percentile(self.frontiers, [5, 25, 75, 95], axis=0)


def resample(
    chosen: Solution,
    frontier: Frontier,
    strategy: Strategy,
    mandate: Mandate,
    settings: Report,
    *,
    progress: Progress | None = None,
) -> Resamples:
    """Raises a `PortfolioError` that says why, where the inputs cannot support it."""
    window = _window(mandate, strategy, settings)
    quick = replace(strategy, solver=Solver(search_budget=SEARCH_BUDGET))
    volatilities = _volatilities(frontier, chosen)
    returns, curves, picked, optimism, failure = [], [], [], [], None
    for done, rows in enumerate(draw_rows(window, settings.resamples, settings.seed), 1):
        # A resample on which a target is out of reach still counts for the band and the return: it is an unlucky one.
        try:
            moments = estimate_window(window.resampled(rows))
            surprise = moments.mean_array - chosen.moments.mean_array
            returns.append(chosen.expected_return + chosen.weights_array @ surprise)
            curves.append(returns_at(mandate.frontier(moments, FRONTIER_POINTS), volatilities))
            pick = decide(
                quick, mandate.data, mandate.holdings, cost_bps=mandate.cost_bps, start=chosen, moments=moments
            )
            picked.append(pick.solution.weights_array)
            optimism.append(picked[-1] @ surprise)
        except PortfolioError as error:
            failure = error
        if progress:
            progress(done, settings.resamples, "resamples")
    if len(picked) < LEAST_RESAMPLES / 2:
        raise ConvergenceError(f"only {len(picked)} of {settings.resamples} resamples could be solved ({failure})")
    arrays = map(np.array, (returns, curves, picked, optimism))
    return Resamples(settings.resamples, settings.seed, volatilities, *arrays)


def _window(mandate: Mandate, strategy: Strategy, settings: Report) -> Window:
    if mandate.data.given is not None:
        raise InputError("a given mean and covariance have no history to resample")
    if not settings.resamples:
        raise InputError("report.resamples is 0")
    window = select_window(mandate.data, strategy.estimate)
    if len(window.values) < LEAST_RETURNS:
        raise InputError(f"{len(window.values)} returns are too few to resample; it takes {LEAST_RETURNS}")
    return window


def _volatilities(frontier: Frontier, chosen: Solution) -> np.ndarray:
    """Closer together on the left, where a frontier is steep."""
    least, most = frontier.volatilities[0], max(frontier.volatilities[-1], chosen.volatility)
    return least + (max(most, 1.05 * least) - least) * np.linspace(0, 1, 60) ** 2


def draw_rows(window: Window, resamples: int, seed: int) -> np.ndarray:
    """For each resample, rows of the window with repeats.

    Over all resamples each row comes up equally often, so that chance cannot shift a whole range. Where an estimator
    favours recent rows, each is drawn from near its own place.
    """
    generator, size = np.random.default_rng(seed), len(window.values)
    settings, reach = window.settings, size
    if "exponential" in (settings.mean, settings.covariance):
        reach = max(round(settings.half_life_periods(window.periods_per_year) / 2), 2)
    # Stretches are counted back from the last row, which matters most, so that only the oldest may be short.
    stretches = [np.arange(max(end - reach, 0), end) for end in range(size, 0, -reach)][::-1]
    return np.hstack([generator.permutation(rows.repeat(resamples)).reshape(resamples, -1) for rows in stretches])


def returns_at(frontier: Frontier, volatilities: np.ndarray) -> np.ndarray:
    """The best return at no more than each volatility. Against √(σ² − σ₀²) a frontier is nearly straight.

    Below its least volatility it counts with that portfolio. To drop it there would drop the resamples with most
    crashes in them, and so flatter the band.
    """
    least = frontier.volatilities[0]

    def straightened(values: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(values**2 - least**2, 0.0))

    return np.interp(straightened(volatilities), straightened(frontier.volatilities), frontier.expected_returns)
