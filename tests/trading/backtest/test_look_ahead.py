"""Whatever happens after a date changes no decision up to it, bit for bit."""

import itertools
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import portfolio as pf
from portfolio.allocation.objectives import Objective
from portfolio.estimation.settings import COVARIANCES, MEANS
from tests.market.yahoo.server import Yahoo
from tests.trading.markets import random_prices

ROWS = 130
TARGETS = {pf.TargetReturn: {"target": 0.1}, pf.TargetVolatility: {"target": 0.18}}
OBJECTIVES = [kind(**TARGETS.get(kind, {})) for kind in get_args(Objective)]


def past(seed, ragged):
    """Prices, with the benchmark in the last column."""
    prices = random_prices(ROWS, 7, seed)
    if ragged:
        prices.iloc[:35, 0] = prices.iloc[55:, 1] = prices.iloc[[20, 43, 44, 63, 64], 2] = np.nan
    return prices


def rewritten(prices, row, seed):
    """Another future: new prices, a unit error, gaps, a delisting, and the return of any asset that had gone."""
    rng = np.random.default_rng(seed)
    future = random_prices(ROWS, 7, seed + 1).to_numpy() * rng.uniform(0.7, 1.4, 7)
    future[:, :5][rng.random((ROWS, 5)) < 0.05] = np.nan
    future[row + 1 + rng.integers(3) :, 3] = np.nan
    future[row + 1 + rng.integers(3), 4] *= 100
    changed = prices.copy()
    changed.iloc[row + 1 :] = future[row + 1 :]
    return changed


def known_by(day, prices, strategy, trading, replay):
    data = pf.MarketData.from_prices(prices.iloc[:, :-1], benchmark=prices.iloc[:, -1], risk_free=0.01)
    return known_of(day, pf.backtest(data, strategy, trading, replay))


def known_of(day, result):
    return {
        name: (
            [(each.decided, each.targets.tobytes()) for each in run.rebalances if each.decided <= day],
            [each for each in run.skipped if each.decided <= day],
            [(each.date, each.amounts.tobytes()) for each in run.fills if each.date <= day],
            run.equity.loc[: str(day)].tolist(),
        )
        for name, run in result.runs.items()
    }


def check(strategy, seed, *, every="monthly", band=0.0, **replay):
    prices = past(seed, ragged=seed % 2)
    row = (63, 85, 86, 108)[seed // 2 % 4]  # month ends, where the next close is a trade, and a day before one
    day, trading, replay = prices.index[row].date(), pf.Trading(every, band=band), pf.Backtest(**replay)
    original = known_by(day, prices, strategy, trading, replay)
    assert original["Equal weight"][0]
    assert known_by(day, rewritten(prices, row, seed), strategy, trading, replay) == original
    return original["Strategy"][0]


@pytest.mark.parametrize("objective", OBJECTIVES, ids=lambda objective: objective.kind)
def test_every_estimator_with_every_objective(objective):
    decisions = 0
    for seed, (mean, covariance) in enumerate(itertools.product(MEANS, COVARIANCES)):
        views = (pf.View("E", 0.1, over="F"),) if mean == "black-litterman" else ()
        estimate = pf.Estimate(mean, covariance, lookback=40, factors=2, views=views)
        decisions += len(check(pf.Strategy(estimate, objective), seed + seed // len(COVARIANCES)))
    assert decisions > 30


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    every=st.sampled_from(["daily", "weekly", "monthly"]),
    lag=st.integers(0, 3),
    band=st.sampled_from([0.0, 0.1]),
    window=st.sampled_from(["rolling", "expanding"]),
    cost_aware=st.booleans(),
    constraints=st.sampled_from(
        [pf.Constraints(max_turnover=0.1), pf.Constraints(max_weight=0.22), pf.Constraints(max_assets=2)]
    ),
)
def test_any_schedule_and_rules_that_depend_on_the_holdings(seed, cost_aware, constraints, **options):
    strategy = pf.Strategy(pf.Estimate(lookback=40), pf.RiskAversion(cost_aware=cost_aware), constraints)
    check(strategy, seed, **options)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("prices", {"repair": True}),
        ("prices", {"resample": "weekly"}),
        ("prices", {"repair": True, "resample": "weekly"}),
        ("returns", {}),
        ("returns", {"resample": "weekly"}),
    ],
)
@pytest.mark.parametrize("seed", range(4))
def test_reading_and_cleaning_a_file_learn_nothing_from_later_rows(tmp_path, kind, options, seed):
    def decided(prices):
        table = prices if kind == "prices" else (prices / prices.shift() - 1).iloc[1:]
        table.to_csv(tmp_path / "data.csv", index_label="date")
        source = pf.DataSource(**{kind: tmp_path / "data.csv"}, benchmark="G", hold_benchmark=False, **options)
        strategy = pf.Strategy(pf.Estimate("capm", lookback="10w"), constraints=pf.Constraints(max_turnover=0.2))
        return known_of(day, pf.backtest(pf.load(source), strategy, pf.Trading("weekly")))

    prices, row = past(seed, ragged=True), 88  # a Friday
    day = prices.index[row].date()
    prices.iloc[row, 2 + seed] *= (100, 0.5, 2, 0.01)[seed]  # only later rows can show whether this is a bad tick
    lasting = prices.copy()
    lasting.iloc[row + 1 :, 2 + seed] *= (100, 0.5, 2, 0.01)[seed]
    original = decided(prices)
    assert original["Strategy"][0][-1][0] == day
    assert decided(lasting) == decided(rewritten(prices, row, seed)) == original


@pytest.mark.parametrize("currency", ["USD", "EUR"])
def test_converting_currencies_takes_no_later_rate(monkeypatch, tmp_path, currency):
    def decided(prices):
        monkeypatch.setenv("PORTFOLIO_CACHE_DIR", str(tmp_path / str(next(caches))))
        server = Yahoo(monkeypatch)
        for asset, quoted_in in zip("CDE", ("USD", "GBp", "EUR"), strict=True):
            server.add(asset, prices[asset], currency=quoted_in)
        for column, foreign in zip("FG", ("GBP", "EUR"), strict=True):
            # The decision day has no rate, so only an earlier one may stand in.
            server.add(f"{foreign}USD=X", prices[column].drop(prices.index[[70, row]]) / 40)
        data = pf.load(pf.DataSource(tickers=("C", "D", "E"), currency=currency))
        return known_of(day, pf.backtest(data, pf.Strategy(pf.Estimate(lookback=40)), settings=pf.Backtest(lag=0)))

    prices, row, caches = past(0, ragged=False), 85, itertools.count()
    day = prices.index[row].date()
    original = decided(prices)
    assert original["Strategy"][0][-1][0] == day
    assert decided(rewritten(prices, row, 0)) == original
    prices.iloc[row - 1, 5] *= 1.01
    assert decided(prices) != original


@pytest.mark.parametrize("lag", [0, 1])
def test_cutting_the_history_short_invents_no_decision(lag):
    prices, arguments = past(0, ragged=True), (pf.Strategy(pf.Estimate(lookback=40)), pf.Trading(), pf.Backtest(lag))
    whole = pf.backtest(pf.MarketData.from_prices(prices), *arguments)
    for rows in (70, 88, 100):
        part = pf.backtest(pf.MarketData.from_prices(prices.iloc[:rows]), *arguments)
        assert part.as_dict()["rebalances"] == whole.as_dict()["rebalances"][: len(part.rebalances)]
        pd.testing.assert_series_equal(part.equity, whole.equity.iloc[: len(part.equity)], rtol=1e-14)


def test_a_strategy_is_handed_no_later_row():
    last_days = []

    def spy(window):
        last_days.append(window.data.prices.index[-1].date())
        return np.zeros(len(window.assets))

    result = pf.backtest(pf.MarketData.from_prices(random_prices()), pf.Strategy(pf.Estimate(spy, lookback=60)))
    assert last_days == [each.decided for each in result.rebalances]
