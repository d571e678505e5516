import numpy as np
import pandas as pd
import pytest
import scipy.signal
import scipy.stats
from statsmodels.tsa.stattools import acf

from lmjax import stats


def test_describe_matches_pandas_and_scipy(prices):
    expected = prices.agg(["count", "mean", "median", "min", "max", "std"]).tolist()
    expected += [scipy.stats.skew(prices), scipy.stats.kurtosis(prices, fisher=False), acf(prices)[1]]
    np.testing.assert_allclose(stats.describe(prices), expected)


def test_groups_come_from_the_dates(prices):
    y = prices.drop(prices.index[10:13])
    summary = stats.describe(y, by="weekday")
    assert list(summary.columns) == ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
    np.testing.assert_allclose(summary.loc["std"], y.groupby(y.index.day_of_week).std())
    assert stats.describe(y, by="month").loc["max", "Feb"] == y[y.index.month == 2].max()


def test_a_group_of_one_has_no_spread(prices):
    last_year = stats.describe(prices[:"2016-01-01"], by="year")[2016]
    assert last_year["nobs"] == 1 and last_year[["std", "skewness", "kurtosis"]].isna().all()


def test_periodic_autocorrelations_follow_mcleod(prices):
    by_day = prices.groupby(prices.index.day_of_week)
    z = (prices - by_day.transform("mean")) / by_day.transform("std", ddof=0)
    result = stats.periodic_autocorrelations(prices, [1, 2, 7, 21])
    for lag in result.index:
        expected = (z * z.shift(lag)).groupby(z.index.day_of_week).sum() / 100
        np.testing.assert_allclose(result.loc[lag], expected)
    undated = stats.periodic_autocorrelations(prices.to_numpy(), 2)
    np.testing.assert_allclose(undated[0], result.loc[[1, 2], "Thu"])


@pytest.mark.parametrize(
    ("freq", "period", "field", "label"), [("D", 7, "day_of_week", "Tue"), ("h", 24, "hour", 1)]
)
def test_periodic_autocorrelations_survive_gaps_and_clock_changes(rng, freq, period, field, label):
    dates = pd.date_range("1990-01-04", periods=1500 * period, freq=freq, tz="America/Edmonton")
    y = pd.Series(rng.standard_normal(len(dates)), index=dates)
    y = y.where(getattr(dates, field) != 1, 0.8 * y.shift(1) + 0.6 * y)
    first = stats.periodic_autocorrelations(y[rng.random(len(y)) > 0.15], 1, period).loc[1]
    assert first[label] == pytest.approx(0.8, abs=0.05)
    assert first.drop(label).abs().max() < 0.12


@pytest.mark.parametrize("n", [699, 700])
def test_periodogram_matches_scipy(prices, n):
    frequencies, density = scipy.signal.periodogram(prices.to_numpy()[:n])
    result = stats.periodogram(prices[:n])
    assert len(result) == 349
    np.testing.assert_allclose(result.index, 2 * np.pi * frequencies[1:350])
    np.testing.assert_allclose(result, density[1:350] / 2)
