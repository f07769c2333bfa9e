"""The figures of an equity curve, as docs/backtests.md defines them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portfolio.engine.qp.problem import Array
from portfolio.trading.backtest.result import Metrics

Days = NDArray[np.datetime64]

DAYS_PER_YEAR = 365.25
TAIL = 0.05
# Returns that vary less than this are rounding noise, and a ratio to them would be a large random number.
NOISE = 1e-13


def cash_growth(days: Days, risk_free: float) -> Array:
    """What one unit of cash has grown to on each day."""
    return (1 + risk_free) ** ((days - days[0]).astype(float) / DAYS_PER_YEAR)


def excess_returns(days: Days, values: Array, risk_free: float) -> Array:
    growth = cash_growth(days, risk_free)
    return values[1:] / values[:-1] - growth[1:] / growth[:-1]


def measure(
    days: Days,
    equity: Array,
    periods_per_year: float,
    risk_free: float = 0.0,
    *,
    benchmark: Array | None = None,
    turnover: float | None = None,
    **known: float | None,
) -> Metrics:
    """Measure a curve. `benchmark` holds its prices on `days`, and `turnover` is the total, which becomes annual."""
    years = float((days[-1] - days[0]).astype(float)) / DAYS_PER_YEAR
    growth = float(equity[-1] / equity[0]) if equity[0] else 0.0
    cagr = _annual_rate(growth, years)
    drawdown = _drawdown(days, equity)
    returns = equity[1:] / equity[:-1] - 1
    figures: dict[str, Any] = {
        **_risk(returns, excess_returns(days, equity, risk_free), periods_per_year),
        **_tail(returns),
        **drawdown,
        **({} if benchmark is None else _relative(days, equity, benchmark, periods_per_year, risk_free)),
        **known,
    }
    return Metrics(
        start=days[0].item(),
        end=days[-1].item(),
        total_return=growth - 1,
        cagr=cagr,
        calmar=_ratio(cagr, -drawdown["max_drawdown"]),
        yearly_returns=_yearly_returns(days, equity),
        turnover=_ratio(turnover, years),
        **figures,
    )


def _ratio(top: float | None, bottom: float | None) -> float | None:
    return None if top is None or bottom is None or bottom <= NOISE else top / bottom


def _annual_rate(growth: float, years: float) -> float | None:
    try:
        return growth ** (1 / years) - 1
    except (ZeroDivisionError, OverflowError):
        return None


def _deviation(returns: Array) -> float:
    centred = returns - returns.mean()
    return math.sqrt(float(centred @ centred) / (len(returns) - 1))


def _risk(returns: Array, excess: Array, periods_per_year: float) -> dict[str, float | None]:
    if len(returns) < 2:
        return {"volatility": None, "sharpe": None, "sortino": None}
    root = math.sqrt(periods_per_year)
    reward = float(excess.mean()) * root
    shortfall = np.minimum(excess, 0.0)
    return {
        "volatility": _deviation(returns) * root,
        "sharpe": _ratio(reward, _deviation(excess)),
        "sortino": _ratio(reward, math.sqrt(float(shortfall @ shortfall) / len(excess))),
    }


def _tail(returns: Array) -> dict[str, float | None]:
    if not len(returns):
        return {"var": None, "cvar": None}
    size = round(TAIL * len(returns), 9)
    edge = math.ceil(size) - 1
    worst = np.partition(returns, edge)
    total = float(worst[:edge].sum() + (size - edge) * worst[edge])
    return {"var": 0.0 - float(worst[edge]), "cvar": 0.0 - total / size}


def _drawdown(days: Days, equity: Array) -> dict[str, Any]:
    highs = np.maximum.accumulate(equity)
    depths = equity / highs - 1 if equity[0] else np.full(1, -1.0)
    trough = int(depths.argmin())
    if depths[trough] > -NOISE:
        return {"max_drawdown": 0.0, "drawdown_peak": None, "drawdown_trough": None, "drawdown_recovery": None}
    at_high = np.flatnonzero(equity >= highs[trough])
    earlier, later = at_high[at_high <= trough], at_high[at_high > trough]
    return {
        "max_drawdown": float(depths[trough]),
        "drawdown_peak": days[earlier[-1]].item(),
        "drawdown_trough": days[trough].item(),
        "drawdown_recovery": days[later[0]].item() if len(later) else None,
    }


def _yearly_returns(days: Days, equity: Array) -> dict[int, float]:
    years = np.unique(days.astype("datetime64[Y]"))
    ends = (np.searchsorted(days, (years + np.timedelta64(1, "Y")).astype("datetime64[D]")) - 1).tolist()
    return {
        year.year: float(equity[end] / equity[begin] - 1)
        for year, begin, end in zip(years.tolist(), [0, *ends], ends, strict=False)
        if end > begin
    }


def _relative(
    days: Days, equity: Array, benchmark: Array, periods_per_year: float, risk_free: float
) -> dict[str, float | None]:
    """Compare between the days on which the benchmark has a price, so that a gap is never a zero return."""
    rows = np.flatnonzero(benchmark > 0)
    if len(rows) < 3:
        return {}
    per_year = periods_per_year * (len(rows) - 1) / int(rows[-1] - rows[0])
    own = excess_returns(days[rows], equity[rows], risk_free)
    market = excess_returns(days[rows], benchmark[rows], risk_free)
    active, centred = own - market, market - market.mean()
    beta = float(centred @ own / (centred @ centred)) if _deviation(market) > NOISE else None
    spread = _deviation(active)
    return {
        "alpha": None if beta is None else float(own.mean() - beta * market.mean()) * per_year,
        "beta": beta,
        "tracking_error": spread * math.sqrt(per_year),
        "information_ratio": _ratio(float(active.mean()) * math.sqrt(per_year), spread),
    }
