"""The likelihood of a mean, a variance and an error distribution, conditional on the first lags."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from lmjax.models.hessian import mean_curvature, second_order
from lmjax.models.layout import ERRORS, MEAN, VARIANCE
from lmjax.models.likelihood import Derivatives, Likelihood
from lmjax.parts.base import Data, Params


class ConditionalLikelihood(Likelihood):
    """Σ_t ln f(ε_t | h_t) over the observations after the first `layout.first`."""

    def _filter(self, vector: Array) -> tuple[Array, Array]:
        """ε and h, from the first term on."""
        mean, variance, _ = self.layout.split(vector)
        residuals = self._residuals(mean)
        return residuals, self.layout.variance.filter(variance, self._tail(), residuals)

    def _terms(self, vector: Array) -> Array:
        return self._densities(*self._filter(vector), self.layout.split(vector)[ERRORS])

    def _candidates(self, given: Array) -> tuple[Array, Array]:
        layout, tail = self.layout, self._tail()
        residuals = self._filter(given)[0]
        variance_starts = layout.variance.starts(layout.errors.diffusive(residuals, tail), tail)

        def filled(vector: Array, part: int, start: Array) -> Array:
            before = int((layout.owner < part).sum())
            start = jnp.pad(start, (before, layout.size - before - len(start)))
            missing = jnp.isnan(vector) & (layout.owner == part)
            return jnp.where(missing, jnp.clip(start, layout.lower, layout.upper), vector)

        def with_errors(start: Array) -> tuple[Array, Array]:
            vector = filled(given, VARIANCE, start)
            variances = layout.variance.filter(layout.split(vector)[VARIANCE], tail, residuals)
            starts = layout.errors.starts(residuals, jnp.where(tail["mask"], jnp.abs(variances), 1.0), tail)
            vectors = [filled(vector, ERRORS, layout.flatten(ERRORS, start)) for start in starts]
            values = [self._densities(residuals, variances, layout.split(v)[ERRORS]).sum() for v in vectors]
            return jnp.stack(vectors), jnp.stack(values)

        rows = jnp.stack([layout.flatten(VARIANCE, start) for start in variance_starts])
        vectors, values = lax.map(with_errors, rows)
        return vectors.reshape(-1, layout.size), values.ravel()

    def _derivatives(self, vector: Array) -> Derivatives:
        layout, tail = self.layout, self._tail()
        mean, variance, errors = layout.split(vector)
        residuals = self._residuals(mean)
        rows = [layout.mean.jacobian(key, mean, self.data) for key, value in mean.items() if value.size]
        directions = self._from_first(jnp.concatenate(rows or [self.data["y"][None][:0]]))
        found = second_order(layout.variance, self._densities, variance, errors, tail, residuals, directions)
        curvature = mean_curvature(self._residuals, mean, layout.mean.linear_keys(), found.pull)
        hessian = found.hessian + jnp.pad(curvature, (0, int((layout.owner != MEAN).sum())))
        return Derivatives(found.value, found.gradient, hessian, self._collapsed(residuals, found.variances))

    def _residuals(self, mean: Params) -> Array:
        return self._from_first(self.layout.mean.residuals(mean, self.data))

    def _densities(self, residuals: Array, variances: Array, errors: Params) -> Array:
        tail = self._tail()
        usable = tail["mask"] & (variances > 0)
        safe = jnp.where(usable, residuals, 0.0), jnp.where(usable, variances, 1.0)
        densities = self.layout.errors.log_density(errors, tail, *safe)
        if "log_divisor" in tail:
            densities -= tail["log_divisor"]
        return jnp.where(usable, densities, jnp.where(tail["mask"], -jnp.inf, 0.0))

    def _collapsed(self, residuals: Array, variances: Array) -> Array:
        tail = self._tail()
        size = jnp.sum(tail["share"] * (3e-5 * jnp.abs(residuals) + 1e-12 * jnp.abs(tail["y"])))
        return jnp.any(tail["mask"] & (variances < size**2))

    def _from_first(self, rows: Array) -> Array:
        return jnp.where(self.data["present"], rows, 0.0)[..., self.layout.first :]

    def _tail(self) -> Data:
        return jax.tree.map(lambda array: array[..., self.layout.first :], self.data)
