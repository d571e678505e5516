import numpy as np
import pandas as pd
import pytest
from scipy.signal import fftconvolve, lfilter
from scipy.special import binom


@pytest.fixture
def rng():
    return np.random.default_rng(2005)


@pytest.fixture
def prices(rng):
    """A dated ARMA series with a weekend dip. It starts on a Thursday, so row 0 is not a Monday."""
    dates = pd.date_range("2015-01-01", periods=700)
    noise = lfilter([1, 0.4], [1, -0.9, 0.3, -0.2], rng.standard_t(6, 700))
    return pd.Series(40 + noise - 3 * (dates.day_of_week >= 5), index=dates, name="price")


@pytest.fixture
def fractional_noise(rng):
    def draw(d, n):
        k = np.arange(n)
        return fftconvolve(binom(k + d - 1, k), rng.standard_normal(n))[:n]

    return draw


@pytest.fixture
def rejection_rate():
    """The share of results that reject at 5%."""
    return lambda results: np.mean([result.pvalue < 0.05 for result in results])


@pytest.fixture
def holds_size(rejection_rate):
    """Whether the share that reject is within three binomial standard errors of 5%."""

    def check(results):
        results = list(results)
        assert rejection_rate(results) == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / len(results)))

    return check
