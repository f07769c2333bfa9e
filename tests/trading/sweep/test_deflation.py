import numpy as np
import pytest
from scipy import stats

from portfolio.trading.sweep.deflation import deflated_sharpe, luck_sharpe, probability_above


@pytest.mark.parametrize(
    ("trials", "skewness", "kurtosis", "expected"), [(100, -3, 10, 0.9004), (46, -3, 10, 0.9505), (88, 0, 3, 0.9505)]
)
def test_the_worked_example_of_bailey_and_lopez_de_prado(trials, skewness, kurtosis, expected):
    hurdle = luck_sharpe(np.sqrt(0.5 / 250), trials)
    assert probability_above(hurdle, 2.5 / np.sqrt(250), 1250, skewness, kurtosis) == pytest.approx(expected, abs=1e-4)


def test_luck_is_near_the_mean_of_the_best_of_many_normal_draws():
    best = np.random.default_rng(0).normal(0, 0.3, (4000, 200)).max(axis=1).mean()
    assert luck_sharpe(0.3, 200) == pytest.approx(best, rel=0.02)
    assert luck_sharpe(0.3, 1) == 0


def test_the_moments_are_those_of_scipy():
    excess = np.random.default_rng(1).gamma(2, 0.01, 300) - 0.019
    moments = stats.skew(excess), stats.kurtosis(excess, fisher=False)
    expected = probability_above(0.02, excess.mean() / excess.std(ddof=1), 300, *moments)
    assert deflated_sharpe(excess, 0.02) == pytest.approx(expected)
