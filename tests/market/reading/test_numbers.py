import pytest
from hypothesis import given
from hypothesis import strategies as st

from portfolio import InputError
from portfolio.market.reading.numbers import parse_number
from tests.market.samples import PRICES, assert_same, german, lines


@pytest.mark.parametrize(
    ("text", "decimal", "expected"),
    [
        ("$1,234.50", ".", (1234.5, "$")),
        (" $     45.07 ", ".", (45.07, "$")),
        ("1.234,5 €", ",", (1234.5, "€")),
        ("1\u202f234,5", ",", (1234.5, "")),
        ("CHF 1'234.50", ".", (1234.5, "CHF")),
        ("₹12,34,567.8", ".", (1234567.8, "₹")),
        ("(0.25)", ".", (-0.25, "")),
        ("−1,5 %", ",", (-0.015, "%")),
        ("１２.５", ".", (12.5, "")),
        ("1.5E-03", ".", (0.0015, "")),
        *((text, ".", None) for text in ("1,5", "1.2.3", "12K", "45.07²", "0x10", "1_000", "--5", "#VALUE!")),
    ],
)
def test_spellings(text, decimal, expected):
    assert parse_number(text, decimal) == expected


@given(st.integers(-(10**11), 10**11))
def test_grouped_numbers_read_back_under_both_marks(cents):
    text = f"{cents / 100:,.2f}"
    assert parse_number(text, ".") == parse_number(german(text), ",") == (cents / 100, "")


def test_a_mark_that_could_be_either_needs_the_setting(read):
    whole = (PRICES * 100).round()[["AAA"]]
    text = german(lines("Datum;AAA", "{d:%d·%m·%Y};{0:,.0f}", whole))
    with pytest.raises(InputError, match=r"line 2, column AAA: '4.507'.*data.decimal"):
        read(text)
    assert_same(read(text, decimal=",").prices, whole)
    assert_same(read(text, decimal=".").prices, whole / 1000)


def test_one_cell_with_the_other_mark_is_refused(read):
    text = german(lines("Datum;AAA", "{d:%d·%m·%Y};{0}")).replace("45,07", "45.07")
    with pytest.raises(InputError, match=r"line 2, column AAA: '45.07' does not fit the decimal mark"):
        read(text)


def test_currency_signs_that_differ_are_named(read):
    data = read(lines("Date,AAA,BBB,CCC", "{d},${0},€{1},${2}"))
    assert_same(data.prices)
    assert "EUR and USD" in data.warnings[0]
