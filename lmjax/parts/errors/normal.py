"""Normal errors."""

import jax
import numpy as np
from jax import Array

from lmjax.kernels.elementary import LOG_TWO_PI, log, reciprocal
from lmjax.parts.base import Data, Params
from lmjax.parts.errors.base import Errors, Shocks, Tails


class Normal(Errors):
    """ε_t ~ N(0, h_t)."""

    symmetric = True

    def label(self) -> str:
        return "normal"

    def log_density(self, params: Params, data: Data, residuals: Array, variances: Array) -> Array:
        return normal_log_density(residuals, variances)

    def draw(self, params: Params, data: Data, key: Array) -> Shocks:
        return Shocks.of(jax.random.normal(key, data["y"].shape))

    def tails(self, params: Params, data: Data, residuals: np.ndarray, variances: np.ndarray) -> Tails:
        return normal_tails(residuals, variances)


def normal_log_density(residuals: Array, variances: Array) -> Array:
    return -(LOG_TWO_PI + log(variances) + residuals**2 * reciprocal(variances)) / 2


def normal_tails(residuals: np.ndarray, variances: np.ndarray) -> Tails:
    from scipy.special import ndtr

    standard = residuals / np.sqrt(variances)
    return ndtr(standard), ndtr(-standard)
