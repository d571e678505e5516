"""The stationary ARFIMA process behind the exact likelihood."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from lmjax.kernels import toeplitz
from lmjax.kernels.lags import lag
from lmjax.parts.base import Data, Params
from lmjax.parts.means.arfima import Arfima


class StationaryArfima(Arfima):
    """`Arfima` with an infinite past and |d| < ½. Its residuals are the one-step prediction errors."""

    def lags(self) -> int:
        return 0

    def memory_bounds(self) -> tuple[float, float]:
        return -0.4999, 0.4999

    def largest_ar_root(self) -> float:
        return toeplitz.LARGEST_AR_ROOT

    def innovations(self, params: Params, data: Data) -> tuple[Array, Array]:
        """The prediction errors, and their variances as multiples of sigma2."""
        x = data["y"] - self.steady_state(params, data)
        errors, variances = toeplitz.innovations(self.autocovariances(params, x), x[None])
        return errors[0], variances

    def residuals(self, params: Params, data: Data) -> Array:
        return self.innovations(params, data)[0]

    def past_effect(self, params: Params, data: Data, known: Array | int, horizon: int) -> Any:
        """The best linear prediction from the first `known` values, and the state of the recursion."""
        x = data["y"] - self.steady_state(params, data)

        def absorb(state: tuple, t: Array) -> tuple:
            generator, predicted = state
            after = predicted + (x[t] - predicted[0]) / generator[0][0] * generator[0]
            return toeplitz.next_generator(generator), lag(after, -1)

        def step(state: tuple, t: Array) -> tuple[tuple, None]:
            return lax.cond(t < known, absorb, lambda state, _: state, state, t), None

        state = toeplitz.first_generator(self.autocovariances(params, x)), jnp.zeros_like(x)
        (forward, backward), predicted = lax.scan(step, state, jnp.arange(len(x)))[0]
        return (forward[:horizon], backward[:horizon]), predicted[:horizon]

    def extend(self, params: Params, future: Data, past: Any, residuals: Array) -> Array:
        def step(state: tuple, residual: Array) -> tuple[tuple, Array]:
            generator, predicted = state
            after = predicted + residual * lax.rsqrt(generator[0][0]) * generator[0]
            return (toeplitz.next_generator(generator), lag(after, -1)), after[0]

        return self.steady_state(params, future) + lax.scan(step, past, residuals)[1]

    def autocovariances(self, params: Params, x: Array) -> Array:
        d = params["d"] if self.fractional else jnp.zeros((), x.dtype)
        return toeplitz.autocovariances(d, params["ar"], params["ma"], len(x))
