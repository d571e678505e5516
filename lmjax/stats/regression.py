"""Least squares for the auxiliary regressions of the tests, whatever the units of the columns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lmjax.exceptions import InputError
from lmjax.stats.inputs import Floats

# A column with less than this share of its length outside the span of the others lies in that span.
COLLINEAR = 1e-10


@dataclass(frozen=True)
class Regression:
    design: Floats
    response: Floats
    coefficients: Floats
    residuals: Floats
    gram_inverse: Floats

    @property
    def residual_variance(self) -> float:
        rows, columns = self.design.shape
        return float(self.residuals @ self.residuals / (rows - columns))

    @property
    def std_errors(self) -> Floats:
        return np.sqrt(self.residual_variance * np.diag(self.gram_inverse))

    @property
    def white_covariance(self) -> Floats:
        """(X'X)⁻¹ X' diag(e²) X (X'X)⁻¹, with no degrees-of-freedom correction (HC0)."""
        influence = (self.design * self.residuals[:, None]) @ self.gram_inverse
        return influence.T @ influence

    @property
    def white_std_errors(self) -> Floats:
        return np.sqrt(np.diag(self.white_covariance))

    @property
    def r_squared(self) -> float:
        return float(1 - self.residuals.var() / self.response.var())


def triangular_factor(design: Floats, response: Floats, test: str) -> Floats:
    """R in the QR factorisation of [design, response], which holds every nested regression."""
    rows, columns = design.shape
    if rows <= columns:
        raise InputError(
            f"The series is too short for {test}: its regression has {columns} coefficients and "
            f"{rows} rows. Use fewer lags or dummies, or pass a longer series."
        )
    factor = np.asarray(np.linalg.qr(np.column_stack([design, response]), mode="r"))
    dependent = np.abs(np.diag(factor)) <= COLLINEAR * np.linalg.norm(factor, axis=0)
    if dependent.any():
        cause = "has collinear regressors" if dependent[:-1].any() else "fits exactly"
        raise InputError(
            f"The regression of {test} {cause}: the data follow an exact pattern, such as a line or a "
            "cycle, or take too few distinct values. Pass data with random variation."
        )
    return factor


def least_squares(design: Floats, response: Floats, test: str) -> Regression:
    factor = triangular_factor(design, response, test)
    inverse = np.linalg.inv(factor[:-1, :-1])
    coefficients = inverse @ factor[:-1, -1]
    return Regression(design, response, coefficients, response - design @ coefficients, inverse @ inverse.T)


def with_constant(*columns: Floats) -> Floats:
    return np.column_stack([np.ones(len(columns[0])), *columns])


def lag_matrix(values: Floats, lags: int) -> Floats:
    """A view whose row t is (x_t, x_{t−1}, …, x_{t−lags}), for the t that have all their lags."""
    return np.lib.stride_tricks.sliding_window_view(values, lags + 1)[:, ::-1]
