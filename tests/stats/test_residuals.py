import tracemalloc

import numpy as np
import pytest
import scipy.stats
import statsmodels.api as sm
from statsmodels.stats.diagnostic import acorr_ljungbox, normal_ad
from statsmodels.tsa.stattools import bds

from lmjax import stats


@pytest.fixture
def x(prices):
    return prices.diff().dropna().to_numpy() + 0.1


@pytest.mark.parametrize(("lags", "squared", "fitted"), [(1, False, 0), (28, True, 2), (697, False, 3)])
def test_ljung_box_matches_statsmodels(x, lags, squared, fitted):
    expected = acorr_ljungbox(x**2 if squared else x, [lags], model_df=fitted).iloc[0]
    result = stats.ljung_box(x, lags, squared, fitted)
    np.testing.assert_allclose([result.statistic, result.pvalue], expected, rtol=1e-9)
    assert result.df == lags - fitted


def test_arch_lm_matches_statsmodels(x):
    lagged, current = sm.tsa.lagmat(x**2, 5, trim="both", original="sep")
    expected = 694 * sm.OLS(current, sm.add_constant(lagged)).fit().rsquared
    result = stats.arch_lm(x, 5)
    assert (result.statistic, result.df) == pytest.approx((expected, 5))


def test_arch_lm_holds_size(rng, holds_size):
    holds_size(stats.arch_lm(x, 4) for x in rng.standard_normal((1000, 500)))


def test_sign_bias_matches_a_regression_with_white_errors(x):
    shocks = x * np.linspace(1, 3, len(x))
    e = shocks[:-1]
    design = sm.add_constant(np.column_stack([e < 0, np.minimum(e, 0), np.maximum(e, 0)]))
    expected = sm.OLS(x[1:] ** 2, design).fit(cov_type="HC0")
    result = stats.sign_bias(x, shocks)
    assert (result.statistic, result.df) == pytest.approx((698 * expected.rsquared, 3))
    parts = [result.details[key] for key in ("sign", "negative_size", "positive_size")]
    np.testing.assert_allclose([part.statistic for part in parts], expected.tvalues[1:])
    np.testing.assert_allclose([part.pvalue for part in parts], expected.pvalues[1:])


def test_sign_bias_has_size_and_power(rng, holds_size, rejection_rate):
    noise = rng.standard_normal((1000, 1000))
    holds_size(map(stats.sign_bias, noise))
    leveraged = noise[:50, 1:] * np.sqrt(1 + 0.8 * np.minimum(noise[:50, :-1], 0) ** 2)
    assert rejection_rate(map(stats.sign_bias, leveraged)) > 0.95


@pytest.mark.parametrize(("n", "dimension", "distance"), [(255, 2, 1.5), (256, 3, 0.5), (699, 5, 1.0)])
@pytest.mark.parametrize("decimals", [0, 10])
def test_bds_matches_statsmodels(x, n, dimension, distance, decimals):
    x = x[:n].round(decimals)
    statistics, pvalues = bds(x, dimension, distance=distance)
    result = stats.bds(x, dimension, distance)
    assert result.statistic == pytest.approx(np.ravel(statistics)[-1], rel=1e-9)
    assert result.pvalue == pytest.approx(np.ravel(pvalues)[-1])


def test_bds_needs_little_memory_on_years_of_hours(rng):
    x = rng.standard_normal(33_000)
    tracemalloc.start()
    try:
        result = stats.bds(x)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 10e6 and abs(result.statistic) < 3


def test_jarque_bera_matches_scipy(x):
    result = stats.jarque_bera(x)
    np.testing.assert_allclose([result.statistic, result.pvalue], tuple(scipy.stats.jarque_bera(x)))


def test_anderson_darling_matches_statsmodels(rng):
    for x in rng.standard_t(15, (60, 80)):
        result = stats.anderson_darling(x)
        np.testing.assert_allclose([result.statistic, result.pvalue], normal_ad(x))


def test_cramer_von_mises_matches_scipy_simulation(rng):
    null = scipy.stats.goodness_of_fit(
        scipy.stats.norm, rng.standard_normal(60), statistic="cvm", n_mc_samples=20_000, random_state=rng
    ).null_distribution
    for x in rng.standard_t(10, (60, 60)):
        result = stats.cramer_von_mises(x)
        expected = scipy.stats.cramervonmises(scipy.stats.zscore(x, ddof=1), "norm").statistic
        assert result.statistic == pytest.approx(expected)
        assert result.pvalue == pytest.approx(np.mean(null > expected), abs=0.02)


@pytest.mark.parametrize("test", [stats.anderson_darling, stats.cramer_von_mises])
def test_normality_tests_hold_size_and_survive_a_spike(test, rng, holds_size):
    holds_size(map(test, 30 + 5 * rng.standard_normal((2000, 100))))
    result = test(np.append(rng.standard_normal(5000), 1e4))
    assert np.isfinite(result.statistic) and result.pvalue < 1e-9 and "upper bound" in result.note
