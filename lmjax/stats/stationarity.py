"""The KPSS test, whose null hypothesis is stationarity."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from lmjax.stats.autocovariance import kernel_lags, long_run_variance
from lmjax.stats.deterministic import Seasonal, describe_terms, deterministic_terms
from lmjax.stats.inputs import one_of, standardised, varying_values
from lmjax.stats.regression import least_squares
from lmjax.stats.result import TestResult

CRITICAL_VALUES = {
    "c": {"1%": 0.739, "5%": 0.463, "10%": 0.347},
    "ct": {"1%": 0.216, "5%": 0.146, "10%": 0.119},
}


def kpss(
    y: ArrayLike,
    lags: int | str = "schwert",
    *,
    trend: str = "c",
    seasonal: Seasonal = None,
    kernel: str = "bartlett",
) -> TestResult:
    """The KPSS test: Σ S_t² / (n²·λ²), where S_t are the partial sums of the residuals.

    The residuals are those of y on a constant (`trend="c"`) or a constant and a trend ("ct"), and on
    the `seasonal` dummies of `adf`. Their long-run variance is λ² = γ₀ + 2 Σ w(k/(lags+1))·γ_k, with
    w the "bartlett" or "parzen" kernel. `lags` is a number, "schwert" for ⌊12·(n/100)^¼⌋, or
    "newey-west" for the bandwidth estimated from the residuals.

    The critical values are the published ones. The p-value comes from the limit distribution itself,
    so it is not cut off at the ends of that table.
    """
    values = varying_values(y, "y", 15)
    terms = deterministic_terms(y, len(values), one_of(trend, "trend", CRITICAL_VALUES), seasonal)
    residuals = least_squares(terms, standardised(values), "the KPSS test").residuals
    lags = kernel_lags(residuals, lags, kernel)
    partial_sums = np.cumsum(residuals) / len(values)
    statistic = float(partial_sums @ partial_sums / long_run_variance(residuals, lags, kernel))
    return TestResult(
        "KPSS",
        statistic,
        kpss_tail(statistic, trend),
        f"the series is stationary around a {'level' if trend == 'c' else 'trend'}",
        critical_values=dict(CRITICAL_VALUES[trend]),
        details={"lags": lags, "nobs": len(values), "terms": describe_terms(trend, seasonal)},
    )


def kpss_tail(statistic: float, trend: str) -> float:
    """P(∫V² > x) for the Brownian bridge V of first ("c") or second ("ct") level, by Smirnov's formula.

    With D(u) the Fredholm determinant at u², the tail is (2/π) Σ (−1)^k ∫ e^{−xu²/2} / (u·√−D(u)) du
    over the successive intervals on which D is negative.
    """
    if statistic < 1e-3:  # the tail is 1 to machine precision, and the series would need more terms
        return 1.0
    k = np.arange(1.0, 61.0)[:, None]
    if trend == "c":
        lower, upper = (2 * k - 1) * np.pi, 2 * k * np.pi
    else:
        lower = upper = 2 * k * np.pi
        for _ in range(15):  # a contraction to the root of tan(u/2) = u/2
            upper = lower + 2 * np.arctan(upper / 2)
    # Chebyshev nodes absorb the inverse square roots at both ends of each interval.
    angles = np.pi * (np.arange(128) + 0.5) / 128
    half_width = (upper - lower) / 2
    u = lower + half_width * (1 - np.cos(angles))
    determinant = np.sin(u) / u if trend == "c" else 12 * (2 - u * np.sin(u) - 2 * np.cos(u)) / u**4
    integrand = half_width * np.sin(angles) * np.exp(-statistic * u**2 / 2) / (u * np.sqrt(-determinant))
    integrals = 2 * integrand.mean(axis=1)
    return float(np.clip(integrals[::2].sum() - integrals[1::2].sum(), 0, 1))
