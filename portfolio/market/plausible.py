"""Refusing numbers that cannot be what they are given as."""

from collections.abc import Callable

import numpy as np

from portfolio.errors import InputError
from portfolio.market.reading.numbers import Numbers

Where = Callable[[int, int], str]
MISSING_CODES = (-99.99, -999.0, -9999.0)


def checked_prices(numbers: Numbers, where: Where) -> np.ndarray:
    values, units, _ = numbers
    percentages = units is not None and (units == "%").any()
    impossible = values <= 0
    if not percentages and not impossible.any():
        return values
    row, column = _first(units == "%" if percentages else impossible)
    cell = f"{values[row, column]:.10g}" if not percentages else f"{values[row, column] * 100:.10g}%"
    known = values[~np.isnan(values)]
    if percentages or (np.mean(known < 0) > 0.1 and np.median(np.abs(known)) < 20):
        raise InputError(
            f"{where(row, column)}: {cell} cannot be a price, and the file seems to hold returns; "
            "give it as data.returns (--returns), not as data.prices"
        )
    raise InputError(
        f"{where(row, column)}: a price must be above zero, not {cell}; "
        "correct it, or leave the cell empty if the price is missing"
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
        _check_signs_agree(values, signed, where)
    _check_not_prices(values, name)
    lost = values < -1
    if lost.any():
        row, column = _first(lost)
        remedy = "correct it" if percent else "set data.percent = true if 1.5 means 1.5%, or correct it"
        raise InputError(
            f"{where(row, column)}: a return of {values[row, column]:.2%} loses more than everything; {remedy}"
        )
    return values


def _check_signs_agree(values: np.ndarray, signed: np.ndarray, where: Where) -> None:
    bare = ~signed & signed.any(axis=0) & (np.abs(values) > 0)
    if bare.any():
        row, column = _first(bare)
        raise InputError(
            f"{where(row, column)}: {values[row, column]:.10g} has no % sign, unlike others in its column; "
            "add it, or set data.percent to true (1.5 means 1.5%) or false (1.5 means 150%)"
        )


def _check_not_prices(values: np.ndarray, name: str) -> None:
    if not (values < 0).any() and len(known := values[~np.isnan(values)]) >= 3 and np.median(known) > 0.3:
        raise InputError(
            f"{name} has no loss at all and a typical return of {np.median(known):.0%}, so it seems to hold prices or "
            "growth factors; give prices as data.prices, write a gain of 1% as 0.01, or set data.percent = true"
        )


def _first(flags: np.ndarray) -> tuple[int, int]:
    return divmod(int(flags.argmax()), flags.shape[1])
