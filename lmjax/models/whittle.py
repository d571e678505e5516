"""Whittle's likelihood of an ARFIMA model, in Beran's form."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lmjax.kernels.elementary import LOG_TWO_PI, log, reciprocal
from lmjax.kernels.lags import combine
from lmjax.models.layout import MEAN, VARIANCE
from lmjax.models.likelihood import Likelihood
from lmjax.parts.base import HostData, Params


class WhittleLikelihood(Likelihood):
    """−Σ_j [ln(2π·sigma2) + I_j/(sigma2·g_j)] over ω_j = 2πj/n, j = 1…⌊(n − 1)/2⌋.

    I_j is the periodogram of y less its regressors, and g_j = |Θ/Φ|²·|1 − e^{−iω_j}|^{−2d}.
    """

    def _terms(self, vector: Array) -> Array:
        params = self.layout.split(vector)
        sigma2 = params[VARIANCE]["sigma2"]
        terms = -LOG_TWO_PI - log(sigma2) - self._whitened(params[MEAN]) * reciprocal(sigma2)
        return jnp.where(self.data["mask"], terms, 0.0)

    def _candidates(self, vector: Array) -> Array:
        return (
            self._whitened(self.layout.split(vector)[MEAN]).sum(keepdims=True)[None] / self.data["mask"].sum()
        )

    def _scores(self, vector: Array) -> Array:
        """Beran's form leaves out Σ ln g_j, which is nearly 0. Without its ln g_j, no score has mean 0."""

        def complete(vector: Array) -> Array:
            whitening = self._whitening(self.layout.split(vector)[MEAN])
            return self._terms(vector) + jnp.where(self.data["mask"], log(whitening), 0.0)

        return jax.jacfwd(complete)(vector)

    def _whitened(self, mean: Params) -> Array:
        """I_j/g_j."""
        real, imaginary = (rows[0] - combine(mean["regression"], rows[1:]) for rows in self.data["fourier"])
        return (real**2 + imaginary**2) * self._whitening(mean)

    def _whitening(self, mean: Params) -> Array:
        """1/g_j."""

        def gain(coefficients: Array) -> Array:
            real, imaginary = (
                combine(coefficients, rows[: len(coefficients)]) for rows in self.data["waves"]
            )
            return (1 + real) ** 2 + imaginary**2

        short = gain(-mean["ar"]) * reciprocal(gain(mean["ma"]))
        return short * jnp.exp(mean["d"] * self.data["log_difference"]) if "d" in mean else short


def spectral_data(y: np.ndarray, regressors: np.ndarray, order: int) -> HostData:
    """Fourier transforms and waves at the frequencies that count, real parts before imaginary ones."""
    count = (len(y) - 1) // 2
    frequencies = 2 * np.pi * np.arange(1, count + 1) / len(y)
    rows = np.vstack([y, regressors])
    fourier = np.fft.rfft(rows - rows.mean(axis=1, keepdims=True))[:, 1 : count + 1] / np.sqrt(len(y))
    angles = np.outer(np.arange(1, order + 1), frequencies)
    return {
        "fourier": np.stack([fourier.real, fourier.imag]),
        "waves": np.stack([np.cos(angles), np.sin(angles)]),
        "log_difference": 2 * np.log(2 * np.sin(frequencies / 2)),
        "mask": np.ones(count, bool),
    }
