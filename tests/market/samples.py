"""Made-up prices, and ways to write them."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose


def random_prices(dates, labels=("AAA", "BBB", "CCC"), *, volatility=0.012, seed=0):
    """Each asset is five times as dear as the one before, up to four digits."""
    moves = np.random.default_rng(seed).normal(0, volatility, (len(dates), len(labels)))
    levels = 45.0 * 5.0 ** (np.arange(len(labels)) % 3)
    return pd.DataFrame(levels * np.exp(np.cumsum(moves, axis=0)), pd.Index(dates, name="Date"), list(labels)).round(2)


PRICES = random_prices(pd.bdate_range("2024-01-02", periods=60))


def lines(head, row, frame=PRICES, foot=""):
    """`row` is formatted with the date `d`, the row's number `i` and the values by position."""
    body = [row.format(*values, d=day, i=i) for i, (day, *values) in enumerate(frame.itertuples())]
    return "".join(f"{line}\n" for line in (head, *body, foot) if line)


def asset_lines(head, row, asset="AAA", foot=""):
    """`row` gets the price `p`, a decoy `x` and the asset `a`."""
    frame = pd.DataFrame({"p": PRICES[asset], "x": (PRICES[asset] * 1.1).round(2)})
    return lines(head, row.replace("{p", "{0").replace("{x", "{1").replace("{a}", asset), frame, foot)


def long_lines(head, row):
    return "".join([f"{head}\n" if head else "", *(asset_lines("", row, asset) for asset in PRICES)])


def german(text):
    """Swap the decimal and thousands marks. Dots in dates are written as `·`."""
    return text.translate(str.maketrans(".,·", ",.."))


def assert_same(frame, expected=PRICES):
    assert list(frame.columns) == list(expected.columns)
    assert list(frame.index) == list(expected.index)
    assert_allclose(frame, expected, rtol=1e-12, atol=1e-15)
