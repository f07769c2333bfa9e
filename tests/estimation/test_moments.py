"""`Moments` matches by label, keeps its own copy, and accepts only a covariance that is one."""

import numpy as np
import pandas as pd
import pytest

import portfolio as pf

NAMES = ["AAPL", "MSFT", "XOM"]
MEAN = pd.Series([0.1, 0.08, 0.05], NAMES)
COVARIANCE = pd.DataFrame([[0.09, 0.02, 0.01], [0.02, 0.04, 0.005], [0.01, 0.005, 0.05]], NAMES, NAMES)


def changed(**entries):
    covariance = COVARIANCE.copy()
    for pair, value in entries.items():
        covariance.loc[*pair.split("_")] = value
    return covariance


def singular(size):
    return np.cov(np.random.default_rng(size).normal(0, 0.2, (size, size // 3)))


def test_rows_columns_and_scenarios_are_matched_by_label():
    past = pd.DataFrame([[3.0, 1.0, 2.0]], columns=["XOM", "AAPL", "MSFT"])
    moments = pf.Moments(MEAN, COVARIANCE.iloc[[2, 0, 1], [1, 2, 0]], scenarios=past)
    pd.testing.assert_frame_equal(moments.covariance, COVARIANCE)
    assert moments.scenarios.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("size", [6, 300])
def test_the_callers_arrays_are_neither_changed_nor_shared(order, size):
    mean, covariance = np.zeros(size), np.array(singular(size), order=order)
    moments = pf.Moments(mean, covariance)
    assert (covariance == singular(size)).all() and moments.warnings == ()
    mean[0] = covariance[0, 0] = 9
    assert (moments.covariance_array == singular(size)).all() and not moments.mean_array.any()


@pytest.mark.parametrize(
    ("mean", "covariance", "words"),
    [
        (MEAN.replace(0.08, np.nan), COVARIANCE, "the mean of MSFT is nan"),
        (MEAN, changed(MSFT_XOM=np.nan, XOM_MSFT=np.nan), "the covariance of MSFT and XOM is nan"),
        (MEAN, changed(XOM_XOM=np.inf), "the covariance of XOM and XOM is inf"),
        (MEAN.rename({"AAPL": "APPL"}), COVARIANCE, "'APPL' is not among .* did you mean 'AAPL'"),
        (MEAN[:2], COVARIANCE, "'XOM' is among .* but has no mean"),
        (MEAN.rename({"MSFT": "XOM"}), COVARIANCE, "the mean names XOM twice"),
        (MEAN, np.eye(2), "must be 3 × 3"),
        ([], np.eye(0), "one number for each asset"),
        (["high", "low"], np.eye(2), "only real numbers"),
        (MEAN, changed(AAPL_XOM=0.011), "not symmetric: for AAPL and XOM"),
        (MEAN, changed(XOM_XOM=-0.01), "the variance of XOM is -0.01"),
        (MEAN, changed(AAPL_MSFT=0.07, MSFT_AAPL=0.07), "not positive semidefinite: a portfolio mostly of MSFT, AAPL"),
    ],
)
def test_refusals_name_the_place(mean, covariance, words):
    with pytest.raises(pf.InputError, match=words):
        pf.Moments(mean, covariance)


@pytest.mark.parametrize("size", [30, 200])
@pytest.mark.parametrize("form", [".4f", ".6f", ".3e", "single precision"])
def test_a_covariance_indefinite_only_by_its_rounding_is_mended_with_a_warning(size, form):
    exact = singular(size)
    rounded = exact.astype(np.float32) if form[0] != "." else np.vectorize(lambda v: float(format(v, form)))(exact)
    moments = pf.Moments(np.linspace(0, 0.1, size), rounded)
    assert (
        np.linalg.eigvalsh(rounded.astype(float))[0] < -1e-10 < -1e-14 < np.linalg.eigvalsh(moments.covariance_array)[0]
    )
    assert np.linalg.norm(moments.covariance_array - exact) <= np.linalg.norm(rounded - exact)
    solution = pf.optimize(moments, pf.MinVariance())
    assert solution.certificate.optimal and "only by the rounding" in solution.warnings[0]


@pytest.mark.parametrize("scale", [1e-8, 1, 1e4])
def test_the_same_indefiniteness_in_full_digits_is_refused(scale):
    with pytest.raises(pf.InputError, match="rounding cannot explain"):
        pf.Moments(np.zeros(30), scale * (singular(30) - 1e-5 * np.eye(30)))
