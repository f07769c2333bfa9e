"""Amounts and quantities are `Decimal`s from the file to the ledger; these carry them in and out."""

from decimal import ROUND_HALF_UP, Decimal

ZERO = Decimal(0)
CENT = Decimal("0.01")
LARGEST_AMOUNT = 1e15


def exact(number: float) -> Decimal:
    """The number as it was typed: 0.1 is one tenth, not the nearest binary fraction."""
    return Decimal(repr(float(number)))


def cents(amount: Decimal, rounding: str = ROUND_HALF_UP) -> Decimal:
    return amount.quantize(CENT, rounding) + ZERO  # Adding zero turns −0.00 into 0.00.


def plain(number: Decimal, grouping: str = "") -> str:
    """Every digit, with no exponent and no trailing zero."""
    return f"{number.normalize() + ZERO:{grouping}f}"
