"""Tests whose null hypothesis is a unit root."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lmjax.exceptions import InputError
from lmjax.stats.autocovariance import kernel_lags, long_run_variance, schwert_lags
from lmjax.stats.deterministic import Seasonal, describe_terms, deterministic_terms
from lmjax.stats.inputs import (
    Floats,
    one_of,
    rescaled,
    standardised,
    varying_values,
    whole_number,
)
from lmjax.stats.lag_selection import RULES, select_lags
from lmjax.stats.regression import lag_matrix, least_squares
from lmjax.stats.result import TestResult

SHORTEST = 15


def adf(
    y: ArrayLike,
    lags: int | str = "bic",
    *,
    trend: str = "c",
    seasonal: Seasonal = None,
    max_lags: int | None = None,
) -> TestResult:
    """The augmented Dickey-Fuller test: the t-ratio of γ in Δy_t = D_t + γ·y_{t−1} + Σ φ_k·Δy_{t−k} + e_t.

    D_t is set by `trend` ("n" nothing, "c" a constant, "ct" a constant and a trend) and `seasonal`
    (dummies: "hour", "weekday" or "month" from the dates, a period in rows, or a list of these).
    `lags` is a number, or a rule that looks up to `max_lags`, by default ⌊12·(n/100)^¼⌋:

    - "bic", "aic": the order with the lowest criterion;
    - "t-stat": drop the last lag until it is significant at 10%;
    - "prune": drop the least significant lag, wherever it lies, until all are significant at 10%;
    - "ljung-box": the fewest lags whose residuals pass Q(max(2·max_lags, 10)) at 5%.

    A rule compares on common rows; the chosen regression then uses all the rows it can. P-values
    and critical values are MacKinnon's, for the lower tail. `details["root"]` is 1 + γ.
    """
    values, terms = _prepare(y, trend, seasonal)
    longest = (len(values) - 1 - terms.shape[1]) // 2 - 2
    note = ""
    if isinstance(lags, str):
        rule = one_of(lags, "lags", RULES)
        if max_lags is None:
            max_lags = max(min(schwert_lags(len(values)), longest // 2), 0)
        max_lags = whole_number(max_lags, "max_lags", 0, max(longest, 0))
        design, response = _design(values, terms, list(range(1, max_lags + 1)))
        kept, note = select_lags(design, response, max_lags, rule)
    elif max_lags is not None:
        raise InputError(f"max_lags has no effect with lags={lags!r}. Leave it out, or name a rule in lags.")
    else:
        kept = list(range(1, whole_number(lags, "lags", 0, max(longest, 0)) + 1))

    fit = least_squares(*_design(values, terms, kept), "the ADF test")
    details = {
        "lags": max(kept, default=0),
        "included_lags": tuple(kept),
        "nobs": len(fit.residuals),
        "root": float(1 + fit.coefficients[0]),
        "terms": describe_terms(trend, seasonal),
    }
    return _result("ADF", fit.coefficients[0] / fit.std_errors[0], trend, details, note)


def phillips_perron(
    y: ArrayLike,
    lags: int | str = "schwert",
    *,
    trend: str = "c",
    seasonal: Seasonal = None,
    kernel: str = "bartlett",
) -> TestResult:
    """The Phillips-Perron test Z_τ = √(γ₀/λ²)·t − (λ² − γ₀)·n·se / (2λs).

    t, se and s² are the t-ratio, its standard error and the residual variance of the Dickey-Fuller
    regression without lags; γ₀ is the residuals' mean square and λ² their long-run variance.
    `trend` and `seasonal` are as in `adf`, `lags` and `kernel` as in `kpss`.
    """
    fit = least_squares(*_design(*_prepare(y, trend, seasonal), []), "the Phillips-Perron test")
    n, slope, std_error = len(fit.residuals), fit.coefficients[0], fit.std_errors[0]
    lags = kernel_lags(fit.residuals, lags, kernel)
    short_run, long_run = np.mean(fit.residuals**2), long_run_variance(fit.residuals, lags, kernel)
    correction = (long_run - short_run) * n * std_error / (2 * np.sqrt(long_run * fit.residual_variance))
    statistic = np.sqrt(short_run / long_run) * slope / std_error - correction
    details = {"lags": lags, "nobs": n, "root": float(1 + slope), "terms": describe_terms(trend, seasonal)}
    return _result("Phillips-Perron", statistic, trend, details)


def _prepare(y: ArrayLike, trend: str, seasonal: Seasonal) -> tuple[Floats, Floats]:
    values = varying_values(y, "y", SHORTEST)
    terms = deterministic_terms(y, len(values), trend, seasonal)
    return rescaled(values) if trend == "n" else standardised(values), terms


def _design(values: Floats, terms: Floats, lags: list[int]) -> tuple[Floats, Floats]:
    """The regressors (lagged level, deterministic terms, lagged differences) and the response."""
    longest = max(lags, default=0)
    differences = lag_matrix(np.diff(values), longest)
    terms = terms[longest + 1 :]
    # A season can lie wholly in the rows lost to lags. Its dummy is then empty, or, if it was
    # the baseline, the other dummies add up to the constant.
    independent = _independent_columns(terms)
    design = np.column_stack([values[longest:-1], terms[:, independent], differences[:, lags]])
    return design, differences[:, 0]


def _independent_columns(terms: Floats) -> list[int]:
    gram, kept = terms.T @ terms, list[int]()
    for column in range(len(gram)):
        pivot = gram[column, column]
        if pivot > 1e-9 * len(terms):
            kept.append(column)
            gram = gram - np.outer(gram[column], gram[column]) / pivot
    return kept


def _result(name: str, statistic: float, trend: str, details: dict[str, Any], note: str = "") -> TestResult:
    from statsmodels.tsa.adfvalues import mackinnoncrit, mackinnonp

    quantiles = mackinnoncrit(regression=trend, nobs=details["nobs"]).tolist()
    return TestResult(
        name,
        float(statistic),
        float(mackinnonp(statistic, regression=trend)),
        "the series has a unit root",
        critical_values=dict(zip(("1%", "5%", "10%"), quantiles, strict=True)),
        note=note,
        details=details,
    )
