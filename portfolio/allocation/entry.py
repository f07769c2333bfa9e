"""The expected return above which an asset that is not held would be bought."""

import math
from dataclasses import replace

import numpy as np

from portfolio.allocation import objectives as kinds
from portfolio.allocation.mandate import Mandate
from portfolio.allocation.margins import NUDGE, Margins
from portfolio.allocation.places import is_full
from portfolio.allocation.roots import Probe, find_root
from portfolio.engine.qp.problem import Array

# The most past returns, over all its linear programs, that CVaR may go through where its multipliers leave a doubt.
MOST_TAIL_WORK = 5_000_000


def entry_returns(margins: Margins, absent: np.ndarray) -> Array:
    """NaN where no expected return would bring the asset in, or where the choice of assets is itself a search."""
    mandate, reward = margins.mandate, margins.answer.reward * margins.answer.unit
    premiums = np.full(len(absent), math.nan)
    if mandate.min_holding > 0 or mandate.choices is not None or is_full(mandate, margins.x) or reward <= 0:
        return premiums
    allowed = mandate.upper[absent] > 0
    if margins.target_is_degenerate and not isinstance(margins.objective, kinds.TargetVolatility):
        if _affordable(margins, 10 * len(absent)):
            premiums[allowed] = [_premium_beside_target(margins, asset) for asset in absent[allowed]]
    else:
        premiums[allowed] = np.maximum(_drags(margins, absent[allowed]), 0.0) / reward
    return mandate.moments.mean_array[absent] + premiums


def _affordable(margins: Margins, solves: int) -> bool:
    past = margins.mandate.moments.scenarios if isinstance(margins.objective, kinds.TailRisk) else None
    return past is None or solves * past.size <= MOST_TAIL_WORK


def _forced_in(mandate: Mandate, asset: int) -> Mandate:
    least = mandate.min_weight.copy()
    least[asset] = NUDGE
    return replace(mandate, min_weight=least)


def _drags(margins: Margins, assets: np.ndarray) -> Array:
    """The loss per unit of each asset that is forced in: its slope, corrected by one solve for all that are alike."""
    slopes = margins.slopes[0][assets]
    if not margins.degenerate or not len(assets):
        return slopes
    patterns, firsts, alike = np.unique(margins.leeway(assets), axis=0, return_index=True, return_inverse=True)
    doubtful = np.flatnonzero(patterns.any(axis=1))
    corrections = np.zeros(len(patterns))
    corrections[doubtful] = math.nan
    if _affordable(margins, len(doubtful)):
        for at, first in zip(doubtful, firsts[doubtful], strict=True):
            corrections[at] = -margins.fall(_forced_in(margins.mandate, assets[first])) / NUDGE - slopes[first]
    return slopes + corrections[alike.ravel()]


def _premium_beside_target(margins: Margins, asset: int) -> float:
    """Where the target sits on a corner of the frontier, return has no one price. So seek the break-even premium."""
    forced = _forced_in(margins.mandate, asset)

    def probe(premium: float) -> Probe[None]:
        excess = forced.excess.copy()
        excess[asset] += premium
        gain = margins.fall(replace(forced, excess=excess)) / NUDGE
        gain = -math.inf if math.isnan(gain) else gain
        return Probe(premium, 0.0 if abs(gain) <= 1e-8 * margins.typical_slope else gain, None)

    if (unchanged := probe(0.0)).value >= 0:
        return 0.0
    _, high = find_root(probe, unchanged, forced.typical_return, reach=1e3)
    return math.nan if high is None else high.at
