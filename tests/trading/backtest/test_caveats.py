import numpy as np
import pytest

import portfolio as pf
from tests.trading.markets import random_prices, run

PRICES = random_prices(400)
SHORTS, BORROWED = pf.Constraints(min_weight=-0.3), pf.Constraints(budget=1.3)


def test_a_plain_run_warns_only_of_survivorship():
    (warning,) = run(PRICES).warnings
    assert "survivorship bias" in warning


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"constraints": SHORTS}, "pay no borrowing fee"),
        ({"constraints": BORROWED}, "pays no interest"),
        ({"constraints": pf.Constraints(frozen=["A"])}, "never holds the frozen A"),
        ({"start": "2020-01-01"}, "covers only 5.4 months"),
        ({"data": {"periods_per_year": 365}}, "rows a year, but volatility and the ratios are annualised by 365"),
        ({"objective": pf.MinTrackingError({"A": 0.5, "B": 0.5})}, "the same objective.benchmark"),
        (
            {"estimate": pf.Estimate("black-litterman", lookback=60, views=(pf.View("A", 0.1),))},
            "the same estimate.views",
        ),
    ],
)
def test_what_would_flatter_is_named(options, words):
    assert any(words in warning for warning in run(PRICES, **options).warnings)


def test_loans_that_are_paid_for_need_no_warning():
    rules = pf.Constraints(min_weight=-0.3, budget=1.3)
    assert len(run(PRICES, constraints=rules, borrow_fee=0.01, data={"risk_free": 0.02}).warnings) == 1


def test_a_holding_that_went_silent_after_the_last_trade_is_named():
    prices = PRICES.copy()
    prices.loc["2020-03-02":, "B"] = np.nan
    assert any(
        "no longer quoted: B" in each for each in run(prices, pf.EqualWeight(), trading=pf.Trading("yearly")).warnings
    )
