import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from portfolio.trading.backtest.account import Account, value_after_costs
from portfolio.trading.backtest.tape import Tape


def account(prices, cost_bps=0.0):
    prices = np.array(prices, float)
    days = np.datetime64("2020-01-01") + np.arange(len(prices))
    return Account(Tape(pd.RangeIndex(prices.shape[1]), days, prices, 365, 0.0), 0, 1000.0, cost_bps, 0.0)


def trade(book, targets, frozen=()):
    mask = np.isin(np.arange(len(targets)), frozen)
    return book.trade(np.array(targets, float), mask, np.zeros_like(mask))


def test_the_first_purchase_pays_its_cost_out_of_the_capital():
    book = account([[10, 20]], cost_bps=100)
    fills = trade(book, [0.5, 0.5])
    assert fills.cost == pytest.approx(1000 - 1000 / 1.01)
    assert fills.turnover == pytest.approx(0.5)
    assert book.shares == pytest.approx([500 / 1.01 / 10, 500 / 1.01 / 20])


def test_a_switch_pays_on_the_sale_and_on_the_purchase():
    assert value_after_costs(1000, np.array([1000.0, 0]), np.array([0, 1.0]), 0.01) == pytest.approx(990 / 1.01)


@given(st.integers(0, 10**6), st.sampled_from([0, 1, 10, 500]), st.booleans())
def test_any_trade_conserves_money_and_meets_the_targets_that_it_can(seed, cost_bps, shorts):
    rng = np.random.default_rng(seed)
    book = account(rng.uniform(9, 11, (2, 6)), cost_bps)
    first, second = rng.dirichlet(np.full(6, 0.5), 2) * (1.6 if shorts else 1) - (0.1 if shorts else 0)
    trade(book, first)
    book.advance(1)
    shares, cash = book.shares.copy(), book.cash
    frozen = np.flatnonzero(rng.random(6) < 0.15)
    trade(book, second, frozen)

    amounts = (book.shares - shares) * book.tape.marks[1]
    assert book.cash == pytest.approx(cash - amounts.sum() - cost_bps / 1e4 * np.abs(amounts).sum(), abs=1e-9)
    assert not amounts[frozen].any()
    if not len(frozen):
        assert book.weights() == pytest.approx(second, abs=1e-14)
    if not shorts:
        assert book.cash > -1e-9
        assert (np.delete(book.weights() - second, frozen) < 1e-14).all()


def test_money_for_an_asset_that_cannot_be_bought_stays_in_cash():
    book = account([[10, 10, 10]])
    trade(book, [0.5, 0.3, 0.2], frozen=[0])
    assert book.weights() == pytest.approx([0, 0.3, 0.2])


def test_an_asset_that_cannot_be_sold_pays_for_nothing():
    book = account([[10, 10, 10]])
    trade(book, [0.6, 0.4, 0])
    trade(book, [0, 0.25, 0.75], frozen=[0])
    assert book.weights() == pytest.approx([0.6, 0.1, 0.3])


def test_costs_beyond_the_portfolio_make_it_bust():
    book = account([[10, 10], [10, 10]], cost_bps=900)
    trade(book, [10, -9])
    book.advance(1)
    assert trade(book, [-9, 10]) is None
    assert book.bust
    assert book.equity[-1] == 0
