"""Made-up markets, and a replay of a backtest's decisions that shares no code with it."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import portfolio as pf

SHORT = pf.Estimate(lookback=60)


def random_prices(rows=260, assets=5, seed=0, freq="B", start="2019-01-01"):
    rng = np.random.default_rng(seed)
    returns = rng.normal(0.0008, 0.012, (rows, assets)) + rng.normal(0, 0.007, (rows, 1))
    dates = pd.date_range(start, periods=rows, freq=freq)
    return pd.DataFrame(50 * np.cumprod(1 + returns, axis=0), dates, [chr(65 + i) for i in range(assets)])


def run(prices, objective=None, constraints=None, *, estimate=SHORT, trading=None, data=None, **settings):
    strategy = pf.Strategy(estimate, objective or pf.RiskAversion(), constraints or pf.Constraints())
    market = pf.MarketData.from_prices(prices, **(data or {}))
    return pf.backtest(market, strategy, trading, pf.Backtest(**settings))


def replay_share_by_share(prices, document, capital=100_000, cost_bps=10, risk_free=0.0, borrow_fee=0.0):
    """The equity curve that the `rebalances` of a backtest's JSON give, one day and one asset at a time."""
    orders = {each["traded"]: each["weights"] for each in document["rebalances"]}
    prices = prices.ffill().fillna(0.0).loc[next(iter(document["equity"])) :]
    shares = dict.fromkeys(prices.columns, 0.0)
    cash, curve, yesterday, owed = float(capital), {}, None, 0.0
    for day, close in zip(prices.index, prices.to_dict("records"), strict=True):
        if yesterday is not None:
            years = (day - yesterday).days / 365.25
            cash = cash * (1 + risk_free) ** years - owed * borrow_fee * years
        if weights := orders.get(f"{day:%Y-%m-%d}"):
            cash -= _trade(shares, close, weights, cash, cost_bps / 1e4)
        curve[day] = cash + sum(shares[name] * close[name] for name in shares) if curve else capital
        yesterday, owed = day, sum(-count * close[name] for name, count in shares.items() if count < 0)
    return pd.Series(curve)


def _trade(shares, close, weights, cash, rate):
    """Change `shares`, and return the cash spent."""
    held = {name: count * close[name] for name, count in shares.items()}
    before = cash + sum(held.values())

    def leftover(after):
        return before - rate * sum(abs(weights[name] * after - held[name]) for name in held) - after

    after = brentq(leftover, 0, 2 * before, xtol=1e-12, rtol=1e-15)
    spent = 0.0
    for name in shares:
        amount = weights[name] * after - held[name]
        if amount:
            shares[name] += amount / close[name]
            spent += amount + rate * abs(amount)
    return spent
