"""Refusing numbers that cannot be what they are given as."""

from collections.abc import Callable, Sequence

import numpy as np

from portfolio.errors import InputError
from portfolio.market.panel import Panel
from portfolio.market.reading.numbers import Numbers
from portfolio.wording import listing

Where = Callable[[int, int], str]
MISSING_CODES = (-99.99, -999.0, -9999.0)
_SAY_PERCENT = "set data.percent = true if 1.5 means 1.5%, or false if it means 150%"


class ReturnsAsPricesError(InputError):
    """The remedy depends on the setting that named the file."""


def checked_prices(numbers: Numbers, where: Where) -> np.ndarray:
    values, units, _ = numbers
    percentages = units is not None and (units == "%").any()
    impossible = values < 1e-30
    if not percentages and not impossible.any():
        return values
    row, column = _first(np.asarray(units) == "%" if percentages else impossible)
    cell = f"{values[row, column]:.10g}" if not percentages else f"{values[row, column] * 100:.10g}%"
    known = values[~np.isnan(values)]
    if percentages or (np.mean(known < 0) > 0.1 and np.median(np.abs(known)) < 20):
        raise ReturnsAsPricesError(
            f"{where(row, column)}: {cell} cannot be a price, and the file seems to hold returns; "
            "give it as data.returns (--returns), not as data.prices"
        )
    raise InputError(
        f"{where(row, column)}: a price must be above zero, not {cell}; "
        "correct it, or leave the cell empty if the price is missing"
    )


def check_not_bars(values: np.ndarray, labels: Sequence[str], name: str) -> None:
    """In any language, an open and a close lie between a high and a low that are about a day's move apart."""
    for first in range(len(labels) - 3 if len(labels) <= 30 else 0):
        four = values[-100:, first : first + 4]
        four = four[(four > 0).all(axis=1)]
        if len(four) < 10:
            continue
        low, *middle, high = four.T[np.argsort(four.mean(axis=0))]
        inside = (low <= np.minimum(*middle)) & (np.maximum(*middle) <= high)
        crossing = min(np.mean(middle[0] < middle[1]), np.mean(middle[0] > middle[1]))
        if inside.mean() > 0.95 and crossing > 0.15 and 0 < np.mean(high - low) < 8 * np.abs(np.diff(middle[0])).mean():
            raise InputError(
                f"{name}: the columns {', '.join(labels[first : first + 4])} behave like the open, high, low and "
                "close of one asset; name its close in data.column"
            )


def checked_returns(numbers: Numbers, percent: bool | None, name: str, where: Where) -> np.ndarray:
    """Returns as fractions."""
    values, units, _ = numbers
    signed = np.zeros((1, 1), bool) if units is None else units == "%"
    if np.fmin.reduce(values, axis=None, initial=0) <= max(MISSING_CODES):
        values = np.where(np.isin(values, MISSING_CODES), np.nan, values)
    if percent:
        values = np.where(signed, values, values / 100)
    elif percent is None and signed.any():
        remedy = "add it, or set data.percent to true (1.5 means 1.5%) or false (1.5 means 150%)"
        check_signs_agree(values, signed, where, remedy)
    _check_not_prices(values, name, where)
    lost = values < -1
    if lost.any():
        row, column = _first(lost)
        remedy = "correct it" if percent else "set data.percent = true if 1.5 means 1.5%, or correct it"
        raise InputError(
            f"{where(row, column)}: a return of {values[row, column]:.2%} loses more than everything; {remedy}"
        )
    return values


def check_signs_agree(values: np.ndarray, signed: np.ndarray, where: Where, remedy: str) -> None:
    bare = ~signed & signed.any(axis=0) & (np.abs(values) > 0)
    if bare.any():
        row, column = _first(bare)
        raise InputError(f"{where(row, column)}: {values[row, column]:.10g} has no % sign, unlike others; {remedy}")


def _check_not_prices(values: np.ndarray, name: str, where: Where) -> None:
    if not (values < 0).any() and len(known := values[~np.isnan(values)]) >= 3 and np.median(known) > 0.3:
        raise InputError(
            f"{name} has no loss at all and a typical return of {np.median(known):.0%}, so it seems to hold prices or "
            "growth factors; give prices as data.prices, write a gain of 1% as 0.01, or set data.percent = true"
        )
    for column in np.flatnonzero(np.fmin.reduce(values, axis=0, initial=np.inf) > 0.3).tolist():
        if len(rows := np.flatnonzero(~np.isnan(values[:, column]))) >= 12:
            raise InputError(
                f"{where(rows[0], column)}: every value is a gain of over 30%, so the column seems to hold prices or "
                "rates, not returns; correct it, or list it in data.exclude"
            )


def price_warnings(panel: Panel) -> list[str]:
    """A price stays near the one before; 1 + r stays near 1."""
    values = panel.values
    if len(values) < 40 or np.fmax.reduce(values[-1]) > 2:
        return []
    spread, steps = np.nanmean(np.abs(values - 1), axis=0), np.nansum(np.abs(np.diff(values, axis=0)), axis=0)
    if (steps / len(values) > spread).all():
        return [f"{panel.name} stays around 1 like growth factors (1 + r), not like prices; if so, give r as returns"]
    return []


def return_warnings(panel: Panel, periods_per_year: float, percent: bool | None) -> list[str]:
    """Returns in percent that were taken for fractions, or the reverse, are off by a factor of 100."""
    recent = panel.values[-250:]
    sizes = np.abs(recent[np.abs(recent) > 0])
    if not len(sizes):
        return []
    typical = 1.48 * np.median(sizes) * np.sqrt(periods_per_year)
    if len(recent) >= 30 and typical > 0.1 and np.nansum(np.abs(np.diff(recent, axis=0))) < 0.5 * sizes.sum():
        smooth = (
            f"{panel.name} moves like prices, cumulative returns or interest rates; give each single period's return"
        )
        if percent is None and (typical > 2 or np.nanmean(recent) * periods_per_year > 1):
            raise InputError(f"{smooth}, and {_SAY_PERCENT}")
        return [smooth]
    if percent and typical < 0.008:
        return [f"{panel.name}: returns swing by only {typical:.2%} a year; if 0.01 means 1%, remove data.percent"]
    return _percent_doubts(panel, periods_per_year, typical, sizes) if percent is None else []


def _percent_doubts(panel: Panel, periods_per_year: float, typical: float, sizes: np.ndarray) -> list[str]:
    """Taken for fractions, the returns of bonds swing like stocks, but earn as nothing does."""
    opening = f"{panel.name}: as fractions,"
    swing = f"{opening} these returns swing by about {typical:.0%} a year; {_SAY_PERCENT}"
    if typical > 2:
        raise InputError(swing)
    known = ~np.isnan(panel.values)
    values, counts = np.where(known, panel.values, 0), known.sum(axis=0)
    means = values.sum(axis=0) / counts.clip(1)
    variances = np.einsum("ij,ij->j", values, values) / counts.clip(1) - means**2
    annual, years = means * periods_per_year, counts.clip(1) / periods_per_year
    # Six standard errors are no luck.
    sure = (counts >= 12) & (annual > 0.5) & (counts * means**2 > 36 * variances)
    earning = f"{opening} these returns average {np.median(annual):.0%} a year; {_SAY_PERCENT}"
    if sure.mean() > 0.5 and counts.max() >= 60:
        raise InputError(earning)
    if typical > 0.8:
        return [swing]
    if np.mean((counts >= 30) & (annual > 0.5 + 0.5 / years)) > 0.5:
        return [earning]
    if sure.any():
        names = listing([f"{panel.labels[column]} {annual[column]:.0%}" for column in np.flatnonzero(sure).tolist()])
        return [f"{opening} some returns are too high and steady to be true ({names} a year); write them all one way"]
    if periods_per_year > 12 and len(sizes) >= 100 and np.allclose(sizes, sizes.round(2), rtol=0, atol=1e-12):
        return [f"{opening} these returns are all whole percents; {_SAY_PERCENT}"]
    return []


def _first(flags: np.ndarray) -> tuple[int, int]:
    return divmod(int(flags.argmax()), flags.shape[1])
