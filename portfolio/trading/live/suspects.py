"""Last prices that may be wrong, and quantities that a split has overtaken."""

import datetime
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from portfolio.market.data import MarketData
from portfolio.market.ticks import BadTick, find_bad_ticks
from portfolio.trading.live.book import Book, plan_of
from portfolio.trading.live.quotes import Quote
from portfolio.trading.live.records import Holdings

_RECENT_ROWS = 260
_RECENT_DAYS = datetime.timedelta(days=31)
# Moves are logarithms of price ratios.
_LEAST_MOVE = np.log(1.25)
_TIMES_USUAL = 8
_WORST_CRASH = np.log(1.35)
_LEAST_SPLIT = np.log(1.2)


def suspect_prices(
    data: MarketData, quotes: Mapping[str, Quote], holdings: Holdings, book: Book, max_move: float | None
) -> list[str]:
    """A finding for each of `quotes` that is in doubt. An asset that is not held counts too: it moves the targets."""
    assert data.prices is not None and data.closes is not None
    since = plan_of(book.proposals[-1]).price_date if book.proposals else data.days[-1].item() - _RECENT_DAYS
    found: dict[str, str] = {}
    for frame, adjusted in ((data.prices, True), (data.closes, False)):
        prices = frame[list(quotes)]
        for tick in find_bad_ticks(prices.iloc[-_RECENT_ROWS:]):
            # The day that takes a spike back has a sound price again.
            is_last = tick.kind not in ("spike", "flat") and tick.date >= quotes[tick.asset].day
            if is_last or (tick.date > since and _misleads_later(tick, adjusted, holdings)):
                found.setdefault(tick.asset, tick.message)
        for asset, finding in _last_moves(prices, max_move):
            found.setdefault(asset, finding)
    return list(found.values())


def stuck_prices(data: MarketData, quotes: Mapping[str, Quote]) -> list[str]:
    """A finding for each of `quotes` that has stopped moving. A money-market fund never did move."""
    assert data.closes is not None and data.prices is not None
    found = {
        tick.asset: tick.message
        for frame in (data.closes, data.prices)
        for tick in find_bad_ticks(frame[list(quotes)].iloc[-_RECENT_ROWS:])
        if tick.kind == "flat" and tick.until == quotes[tick.asset].day and frame[tick.asset].nunique() > 1
    }
    return list(found.values())


def _misleads_later(tick: BadTick, adjusted: bool, holdings: Holdings) -> bool:
    """A split that the prices take for a return leaves a quantity held wrong or, in reverse, looks like a gain."""
    return tick.kind == "units" or (
        tick.kind == "split" and adjusted and bool(tick.ratio > 1 or holdings.of(tick.asset))
    )


def _last_moves(prices: pd.DataFrame, max_move: float | None) -> Iterator[tuple[str, str]]:
    """Without `max_move`, a move is suspect if it is large, unlike the asset, and not shared by the market."""
    recent = prices.iloc[-_RECENT_ROWS:]
    moves = np.log(recent / recent.ffill().shift())
    today = moves.iloc[-1].dropna()
    market = today.median() if len(today) >= 3 and abs(today.median()) < _WORST_CRASH else 0.0
    for asset, move in moves.ffill().iloc[-1].dropna().items():
        if max_move is None and min(abs(move), abs(move - market)) < _LEAST_MOVE:
            continue
        known, earlier = recent[asset].dropna(), moves[asset].dropna().iloc[-61:-1]
        if max_move is None:
            usual = earlier.abs().quantile(0.68) if len(earlier) else 0.0
            suspect = abs(move) > _TIMES_USUAL * usual and not _takes_back(move, earlier)
        else:
            suspect = abs(np.expm1(move)) > max_move
        if suspect:
            change = f"from {known.iloc[-2]:.6g} to {known.iloc[-1]:.6g} ({np.expm1(move):+.1%})"
            limit = "far beyond its usual move" if max_move is None else "more than rebalance.max_price_move"
            yield str(asset), f"{asset} went {change} on {known.index[-1].date()}, {limit}"


def _takes_back(move: float, earlier: pd.Series) -> bool:
    return bool((abs(earlier.iloc[-3:] + move) <= abs(move) / 4).any())


def splits_since(on_file: Holdings, holdings: Holdings, book: Book, data: MarketData) -> list[str]:
    """A finding for each asset that has split since the last proposal, while its quantity has stayed as it was."""
    if not book.proposals:
        return []
    assert data.prices is not None and data.closes is not None
    plan = plan_of(book.proposals[-1])
    then = data.prices.loc[: pd.Timestamp(plan.price_date)].ffill()
    if then.empty or plan.price_date > data.days[-1].item():
        return []
    unsplit = [book.holdings() or plan.holdings]
    unsplit += [plan.holdings.after(plan.orders)] if book.pending else []
    unsplit += [on_file] if on_file.positions == plan.on_file.positions else []
    # The close of that day, in today's shares. Only dividends, or a split, part it from the close that was recorded.
    restated = (data.closes / data.prices).ffill().iloc[-1] * then.iloc[-1]
    found = []
    for asset in sorted(holdings.positions.keys() & plan.prices.keys() & set(data.labels)):
        ratio = float(plan.prices[asset]) / restated[asset]
        unchanged = any(holdings.positions[asset] == before.positions.get(asset) for before in unsplit)
        if unchanged and abs(np.log(ratio)) > _LEAST_SPLIT:
            split = f"{ratio:.2g} for 1" if ratio > 1 else f"1 for {1 / ratio:.2g}"
            found.append(
                f"{asset} seems to have split about {split} since {plan.price_date}, but the quantity held has not "
                "changed; export the holdings again"
            )
    return found
