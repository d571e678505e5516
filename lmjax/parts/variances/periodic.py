"""A variance scaled by season."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from lmjax.data.sample import Sample
from lmjax.kernels.lags import combine
from lmjax.parts.base import Data, HostData, Parameter, Params, Regression, Start, bracketed, check_orders
from lmjax.parts.variances.base import Curvature, Expansion, Variance
from lmjax.parts.variances.garch import Garch


class PeriodicScale(Variance):
    """var(ε_t) = exp(log_scale[j])·h_t in season j, with h from `inner` and log_scale 0 in the first season.

    ε² enters h unscaled, as in Koopman, Ooms and Carnero.
    """

    inner: Variance = Garch()
    period: int = 7

    def __check_init__(self) -> None:
        check_orders(2, period=self.period)

    @property
    def inputs(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.inner.inputs

    @property
    def linear(self) -> bool:  # type: ignore[override]
        return self.inner.linear

    @property
    def kinked(self) -> bool:  # type: ignore[override]
        return self.inner.kinked

    def label(self) -> str:
        return f"periodically scaled {self.inner.label()}"

    def week(self) -> int | None:
        return 5 if self.period == 5 else 7

    def parameters(self, sample: Sample) -> list[Parameter | Regression]:
        names = bracketed(["log_scale"], sample.timeline.seasons(self.period)[1][1:])
        return [*self.inner.parameters(sample), Parameter("log_scale", names=names)]

    def design(self, sample: Sample) -> HostData:
        members = np.arange(1, self.period)[:, None] == sample.timeline.seasons(self.period)[0]
        return self.inner.design(sample) | {"scaled": 1.0 * members}

    def constraints(self, params: Params) -> dict[str, Array]:
        return self.inner.constraints(params)

    def starts(self, residuals: Array, data: Data) -> list[Start]:
        shares = jnp.vstack([1 - data["scaled"].sum(axis=0), data["scaled"]]) * data["share"]
        sizes = shares @ jnp.abs(residuals) / shares.sum(axis=1)
        scales = {"log_scale": jnp.nan_to_num(2 * jnp.log(sizes[1:] / sizes[0]), posinf=0.0, neginf=0.0)}
        even = residuals / jnp.sqrt(_scale(scales, data))
        return [start | scales for start in self.inner.starts(even, data)]

    def expects_peaks(self, data: HostData) -> bool:
        return self.inner.expects_peaks(data)

    def filter(self, params: Params, data: Data, residuals: Array) -> Array:
        return _scale(params, data) * self.inner.filter(params, data, residuals)

    def expand(self, params: Params, data: Data, residuals: Array, directions: Array) -> Expansion | None:
        inner = self.inner.expand(params, data, residuals, directions)
        if inner is None:
            return None
        scale = _scale(params, data)
        variances = scale * inner.variances

        def curvature(weights: Array) -> Curvature:
            found = inner.curvature(weights * scale)
            cross = inner.jacobian @ (data["scaled"] * (weights * scale)).T
            own = jnp.diag(data["scaled"] @ (weights * variances))
            return found._replace(matrix=jnp.block([[found.matrix, cross], [cross.T, own]]))

        return Expansion(
            variances, jnp.vstack([scale * inner.jacobian, data["scaled"] * variances]), curvature
        )

    def initial_state(self, params: Params, level: Array) -> Any:
        return self.inner.initial_state(params, level)

    def variance(self, params: Params, state: Any, row: Data) -> Array:
        return _scale(params, row) * self.inner.variance(params, state, row)

    def update(self, params: Params, state: Any, residual: Array, row: Data) -> Any:
        return self.inner.update(params, state, residual, row)

    def typical_level(self, params: Params) -> Array:
        return self.inner.typical_level(params)

    def is_symmetric(self) -> bool:
        return self.inner.is_symmetric()


def _scale(params: Params, data: Data) -> Array:
    return jnp.exp(combine(params["log_scale"], data["scaled"]))
