import numpy as np
import pytest
import scipy.stats
import statsmodels.api as sm
from scipy.signal import lfilter

from lmjax import stats


def test_mincer_zarnowitz_matches_statsmodels(prices):
    actual, forecast = prices.iloc[1:], prices.shift(1).iloc[1:]
    expected = sm.OLS(actual.to_numpy(), sm.add_constant(forecast.to_numpy())).fit(cov_type="HC0")
    wald = expected.wald_test((np.eye(2), [0, 1]), use_f=False, scalar=True)
    result = stats.mincer_zarnowitz(actual, forecast)
    np.testing.assert_allclose([result.statistic, result.pvalue], [wald.statistic, wald.pvalue])
    keys = ("intercept", "slope", "intercept_std_error", "slope_std_error", "r_squared")
    np.testing.assert_allclose(
        [result.details[key] for key in keys], [*expected.params, *expected.bse, expected.rsquared]
    )


def test_one_step_diebold_mariano_is_the_paired_t_test(rng):
    a, b = rng.standard_normal((2, 40)) ** 2
    result, expected = stats.diebold_mariano(a, b), scipy.stats.ttest_rel(a, b)
    assert (result.statistic, result.pvalue, result.df) == pytest.approx((*expected, 39))


def test_multi_step_diebold_mariano_matches_a_flat_kernel_regression(rng):
    a, b = lfilter(np.ones(4), [1], rng.standard_normal((2, 60))) ** 2
    options = {"maxlags": 3, "kernel": "uniform", "use_correction": False}
    plain = sm.OLS(a - b, np.ones(60)).fit(cov_type="HAC", cov_kwds=options).tvalues[0]
    assert stats.diebold_mariano(a, b, 4).statistic == pytest.approx(plain * np.sqrt(56 * 57) / 60)


def test_diebold_mariano_allows_for_overlap(rng, holds_size, rejection_rate):
    losses = lfilter(np.ones(4), [1], rng.standard_normal((1000, 2, 300))) ** 2
    holds_size(stats.diebold_mariano(a, b, 4) for a, b in losses)
    assert rejection_rate(stats.diebold_mariano(a, b) for a, b in losses) > 0.15
    assert rejection_rate(stats.diebold_mariano(a, 3 * b, 4) for a, b in losses) > 0.95


def test_diebold_mariano_with_a_negative_variance_estimate(rng):
    result = stats.diebold_mariano(np.tile([2.0, 0.0], 30) + 0.1 * rng.random(60), np.ones(60), 2)
    assert np.isfinite(result.statistic) and "Bartlett" in result.note


@pytest.mark.parametrize("count", [0, 3, 20, 250])
def test_kupiec_is_the_binomial_likelihood_ratio(count):
    free, fixed = scipy.stats.binom.logpmf(count, 250, [count / 250, 0.05])
    result = stats.kupiec(np.arange(250) < count, 0.05)
    assert (result.statistic, result.df) == pytest.approx((2 * (free - fixed), 1))


def test_christoffersen_adds_the_g_test_of_transitions(rng):
    hits = rng.random(400) < 0.2
    counts = scipy.stats.contingency.crosstab(hits[:-1], hits[1:]).count
    expected = scipy.stats.chi2_contingency(counts, correction=False, lambda_="log-likelihood")
    result = stats.christoffersen(hits, 0.15)
    independence = result.details["independence"]
    assert (independence.statistic, independence.pvalue) == pytest.approx(tuple(expected)[:2])
    assert result.statistic == pytest.approx(expected.statistic + stats.kupiec(hits, 0.15).statistic)


def test_christoffersen_sees_clusters_that_kupiec_misses(rng, holds_size):
    holds_size(stats.christoffersen(hits, 0.1) for hits in rng.random((1000, 1000)) < 0.1)
    clustered = np.arange(1000) % 50 < 5
    assert stats.kupiec(clustered, 0.1).pvalue == pytest.approx(1)
    assert stats.christoffersen(clustered, 0.1).pvalue < 1e-10


def test_no_hits_is_an_outcome_with_a_caveat():
    result = stats.christoffersen(np.zeros(100, dtype=bool), 0.01)
    assert result.statistic == pytest.approx(-200 * np.log(0.99))
    assert "rough" in result.note and "cannot be judged" in result.note
