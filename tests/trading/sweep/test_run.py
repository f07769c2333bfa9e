import datetime
import os

import numpy as np
import pytest
from scipy import stats

import portfolio as pf
from portfolio.trading.sweep import plan
from tests.trading.markets import SHORT, random_prices

PRICES = random_prices(520)
DATA = pf.MarketData.from_prices(PRICES)
HERE = pf.Sweep(workers=1)


def grid(data=DATA, aversions=(0.5, 0.9, 1.0), lookbacks=(60, 120), mean="historical", **rest):
    return [
        pf.Variant(
            {"aversion": aversion, "lookback": lookback},
            data,
            pf.Strategy(pf.Estimate(mean, lookback=lookback), pf.RiskAversion(aversion)),
            **rest,
        )
        for aversion in aversions
        for lookback in lookbacks
    ]


def ruled(name, constraints, objective=None, **rest):
    return pf.Variant({"name": name}, DATA, pf.Strategy(SHORT, objective or pf.RiskAversion(), constraints), **rest)


def test_each_trial_is_a_backtest_on_the_common_dates_before_the_final_period():
    result = pf.sweep(grid(), HERE)
    start = datetime.date(2019, 6, 28)
    assert result.split == datetime.date(2020, 9, 10)  # the last fifth of the 549 days to 2020-12-28
    for trial in result.trials:
        (variant,) = grid(aversions=[trial.parameters["aversion"]], lookbacks=[trial.parameters["lookback"]])
        alone = pf.backtest(DATA.until(result.split), variant.strategy, settings=pf.Backtest(start=start))
        assert trial.metrics == alone.metrics
        assert trial.metrics.start == start
    assert result.table["sharpe"].is_monotonic_decreasing


def test_the_winner_is_tested_on_the_final_period_and_deflated_for_the_trials():
    result = pf.sweep(grid(), HERE)
    equity = result.backtest.equity
    after = equity.loc[str(result.split) :]
    assert result.holdout["Strategy"].total_return == pytest.approx(after.iloc[-1] / after.iloc[0] - 1)
    assert result.holdout["Strategy"].costs + result.winner.metrics.costs == pytest.approx(
        result.backtest.metrics.costs
    )

    returns = equity.loc[: str(result.split)].pct_change().dropna()
    sharpe, gamma = returns.mean() / returns.std(), np.euler_gamma
    luck = result.table["sharpe"].std() * stats.norm.ppf([5 / 6, 1 - 1 / (6 * np.e)]) @ [1 - gamma, gamma]
    spread = np.sqrt(1 - stats.skew(returns) * sharpe + (stats.kurtosis(returns) + 2) / 4 * sharpe**2)
    assert result.luck_sharpe == pytest.approx(luck)
    assert result.deflated_sharpe == pytest.approx(
        stats.norm.cdf((sharpe - luck / np.sqrt(252)) * np.sqrt(len(returns) - 1) / spread)
    )


@pytest.mark.parametrize("lag", [0, 1])
@pytest.mark.parametrize("split", ["2020-06-30", "2020-07-01", "2020-07-04"])
def test_the_two_periods_share_no_cost_and_lose_none(lag, split):
    result = pf.sweep(grid(backtest=pf.Backtest(lag)), pf.Sweep(holdout=split, workers=1))
    before, after, whole = result.winner.metrics, result.holdout["Strategy"], result.backtest.metrics
    assert before.costs + after.costs == pytest.approx(whole.costs, rel=1e-12)
    assert (1 + before.total_return) * (1 + after.total_return) == pytest.approx(1 + whole.total_return, rel=1e-12)


def test_variants_with_a_start_still_wait_for_each_other():
    late = pf.Backtest(start="2019-07-05")
    variants = [
        ruled(every, pf.Constraints(), trading=pf.Trading(every), backtest=late) for every in ("monthly", "quarterly")
    ]
    assert {trial.metrics.start for trial in pf.sweep(variants, HERE).trials} == {datetime.date(2019, 9, 30)}


@pytest.mark.parametrize(("last_drift", "warned"), [(-0.01, True), (0.01, False)])
def test_a_winner_that_equal_weight_beats_in_the_final_period_is_doubted(last_drift, warned):
    prices = PRICES.copy()
    prices["A"] *= np.cumprod(1 + np.where(prices.index > "2020-09-01", last_drift, 0.01))
    variant = pf.Variant({}, pf.MarketData.from_prices(prices), pf.Strategy(SHORT, pf.RiskAversion(0)))
    result = pf.sweep([variant], pf.Sweep(rank_by="cagr", workers=1))
    assert any("worse than equal weight" in warning for warning in result.warnings) == warned


def test_the_final_period_takes_no_part_in_the_choice():
    result = pf.sweep(grid(), HERE)
    changed = PRICES.copy()
    changed.loc[str(result.split + datetime.timedelta(1)) :] = random_prices(520, seed=9)
    other = pf.sweep(grid(pf.MarketData.from_prices(changed)), HERE)
    assert (other.trials, other.deflated_sharpe) == (result.trials, result.deflated_sharpe)
    assert other.holdout["Strategy"].cagr != result.holdout["Strategy"].cagr


def test_volatility_ranks_upwards_and_a_variant_that_never_invests_cannot_win():
    variants = [ruled("idle", pf.Constraints(max_weight=0.1)), *grid(lookbacks=[60, 5000])]
    result = pf.sweep(variants, pf.Sweep(rank_by="volatility", workers=1))
    assert [trial.parameters.get("aversion") for trial in result.trials[:3]] == [1.0, 0.9, 0.5]
    assert "no decision found a portfolio" in result.trials[3].error
    assert all("too short" in trial.error for trial in result.trials[4:])
    assert any("4 of 7 variants could not run" in warning for warning in result.warnings)


def test_a_sweep_in_which_nothing_runs_raises_the_cause():
    with pytest.raises(pf.InfeasibleError, match="no variant could run; with name=idle"):
        pf.sweep([ruled("idle", pf.Constraints(max_weight=0.1))], HERE)
    with pytest.raises(pf.InputError, match="can all run only from 2019-06-28 to 2020-12-28"):
        pf.sweep(grid(), pf.Sweep(holdout=datetime.date(2019, 2, 1)))


@pytest.mark.parametrize("kept_bytes", [0, plan.KEPT_BYTES])
def test_variants_that_share_estimates_compute_them_once(monkeypatch, kept_bytes):
    monkeypatch.setattr(plan, "KEPT_BYTES", kept_bytes)
    calls = []

    def mean(window):
        calls.append((window.data.days[-1], len(window.values)))
        return window.values.mean(axis=0)

    result = pf.sweep(grid(mean=mean), HERE)
    in_trials = calls[: -len(result.backtest.rebalances)]
    assert len(in_trials) == len(set(in_trials)) == 2 * 15


def test_trials_run_side_by_side_only_as_far_as_their_records_fit(monkeypatch):
    expected = pf.sweep(grid(lookbacks=[60]), HERE).trials
    monkeypatch.setattr(plan, "KEPT_BYTES", 0)
    monkeypatch.setattr(plan, "RECORD_BYTES", 50_000)
    (lane,) = plan.plan(dict(enumerate(grid(lookbacks=[60]))), 1)
    assert [len(batch) for batch in lane.batches] == [2, 1]
    assert pf.sweep(grid(lookbacks=[60]), HERE).trials == expected


def test_a_group_is_divided_only_for_a_worker_that_would_be_idle():
    def sizes(workers):
        return [len(lane.batches) for lane in plan.plan(dict(enumerate(grid())), workers)]

    assert (sizes(1), sizes(2), sizes(3), sizes(50)) == ([3, 3], [3, 3], [3, 2, 1], [1] * 6)


def test_an_interrupted_sweep_resumes_unless_the_data_or_settings_changed(tmp_path):
    settings = pf.Sweep(workers=1, store=str(tmp_path))

    def interrupt(done, total, detail):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pf.sweep(grid(), settings, progress=interrupt)
    next(tmp_path.iterdir()).write_text('{"metrics": {"sta')
    resumed = pf.sweep(grid(), settings)
    assert resumed.resumed == 3
    assert resumed.trials == pf.sweep(grid(), HERE).trials
    assert pf.sweep(grid(aversions=(0.5, 0.7)), settings).resumed == 2

    changed = PRICES.copy()
    changed.iloc[200, 0] *= 1.001
    assert pf.sweep(grid(pf.MarketData.from_prices(changed)), settings).resumed == 0
    assert pf.sweep(grid(pf.MarketData.from_prices(PRICES, risk_free=0.01)), settings).resumed == 0
    assert pf.sweep(grid(trading=pf.Trading(cost_bps=11)), settings).resumed == 0
    assert pf.sweep(grid(), pf.Sweep(holdout=0.3, workers=1, store=str(tmp_path))).resumed == 0


def test_settings_that_hold_numpy_numbers_resume_too(tmp_path):
    settings = pf.Sweep(workers=1, store=str(tmp_path))
    pf.sweep(grid(aversions=np.array([0.5, 0.9]), lookbacks=np.array([60])), settings)
    assert pf.sweep(grid(aversions=np.array([0.5, 0.8]), lookbacks=np.array([60])), settings).resumed == 1


def test_trials_with_a_users_estimator_are_never_resumed(tmp_path):
    pf.sweep(grid(mean=lambda window: window.values.mean(axis=0)), pf.Sweep(workers=1, store=str(tmp_path)))
    assert not list(tmp_path.iterdir())


def test_worker_processes_give_the_same_trials():
    variants = grid(mean=lambda window: 252 * window.values.mean(axis=0), lookbacks=(60, 90, 120))
    assert pf.sweep(variants, pf.Sweep(workers=2)).trials == pf.sweep(variants, HERE).trials


def test_a_worker_that_dies_is_reported():
    caller = os.getpid()

    def fatal(window):
        assert os.getpid() != caller
        os._exit(1)

    with pytest.raises(pf.PortfolioError, match="a worker process died"):
        pf.sweep(grid(mean=fatal), pf.Sweep(workers=2))
