import numpy as np
import pandas as pd
import pytest
from batch_families import FAMILIES
from scipy import stats

import lmjax as lm

GARCH = FAMILIES["garch"]


@pytest.fixture(scope="module")
def y():
    return GARCH.simulate(1, seed=2)


@pytest.fixture(scope="module")
def noise(y):
    return lm.backtest(lm.Model(), y, window=100, step=2, horizon=2)


@pytest.mark.parametrize("expanding", [False, True])
def test_each_origin_equals_a_fit_and_forecast_by_hand(y, expanding):
    found = lm.backtest(GARCH.model, y, window=700, step=40, horizon=5, expanding=expanding)
    assert list(found.status.index) == list(y.index[[699, 739, 779]])
    by_hand = lm.fit(GARCH.model, y[0 if expanding else 80 : 780]).forecast(5)
    rows = found.forecasts.loc[y.index[779]]
    np.testing.assert_allclose(rows["mean"], by_hand.mean)
    np.testing.assert_allclose(rows["variance"], by_hand.variance)
    np.testing.assert_array_equal(rows["actual"], y[780:785])
    assert list(rows["time"]) == list(by_hand.mean.index)


def test_scores_match_the_formulas_for_a_normal_forecast(y, noise):
    window = y.rolling(100)
    mean, spread, actual = (rows[99:-2:2] for rows in (window.mean(), window.std(ddof=0), y.shift(-1)))
    error, levels = actual - mean, noise.quantiles.columns.to_numpy()
    z = error / spread
    misses = error.to_numpy()[:, None] - np.outer(spread, stats.norm.ppf(levels))
    scores = noise.scores().loc[1]
    assert scores["mae"] == pytest.approx(error.abs().mean())
    assert scores["rmse"] == pytest.approx(np.sqrt((error**2).mean()))
    assert scores["pinball"] == pytest.approx((misses * (levels - (misses < 0))).mean(), rel=0.01)
    crps = spread * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    assert scores["crps"] == pytest.approx(crps.mean(), rel=0.01)
    assert scores["coverage"] == pytest.approx((z.abs() < 1.96).mean(), abs=0.01)


def test_coverage_tests_count_the_breaches(noise):
    actual, quantiles = noise.forecasts["actual"].xs(1, level="step"), noise.quantiles.xs(1, level="step")
    outside = (actual < quantiles[0.025]) | (actual > quantiles[0.975])
    assert noise.kupiec().statistic == pytest.approx(lm.stats.kupiec(outside, 0.05).statistic)
    above = actual > quantiles[0.9]
    assert noise.christoffersen(quantile=0.9).statistic == pytest.approx(
        lm.stats.christoffersen(above, 0.1).statistic
    )
    with pytest.raises(lm.InputError, match="did not keep"):
        noise.kupiec(0.85)


def test_diebold_mariano_prefers_the_better_model(y, noise):
    biased = lm.backtest(lm.Model(), y, window=100, step=2, horizon=2, fixed={"mu": 2.0})
    test = noise.diebold_mariano(biased, "crps")
    assert test.statistic < 0 and test.pvalue < 1e-6
    with pytest.raises(lm.InputError, match="same values"):
        noise.diebold_mariano(lm.backtest(lm.Model(), 2 * y, window=100, step=50))


def test_logs_are_scored_as_prices(y):
    found = lm.backtest(lm.Model(), y / 10, window=100, step=100, prices="log", paths=4000)
    np.testing.assert_allclose(found.forecasts["actual"], np.exp(y[100::100] / 10))
    first = y[:100] / 10
    assert found.forecasts["mean"].iloc[0] == pytest.approx(np.exp(first.mean() + first.var() / 2), rel=0.01)


def test_a_gap_at_an_origin_is_not_closed_by_the_future(y):
    holed = y.where(~y.index.isin(y.index[198:200]))
    first, second = (
        lm.backtest(lm.models.garch(0, 0, ar=1), series, window=200, step=500, gaps="fill").forecasts
        for series in (holed, holed.where(y.index < y.index[200], y + 9))
    )
    pd.testing.assert_series_equal(first["mean"][:1], second["mean"][:1], check_exact=True)


def test_a_window_that_cannot_be_fitted_is_reported(y):
    with pytest.warns(lm.ConvergenceWarning, match="1 of 7 origins failed"):
        found = lm.backtest(lm.Model(), y.where(y.index > y.index[99], 1.0), window=100, step=100)
    assert "constant" in found.message.iloc[0] and found.scores()["forecasts"].item() == 6
    with pytest.raises(lm.InputError, match="Shorten the window"):
        lm.backtest(lm.Model(), y, window=800)
