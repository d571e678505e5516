"""The exact Hessian of Σ_t f(ε_t, h_t), assembled part by part.

The chain rule splits it in two: the Hessian with ε linear in the mean's parameters, and the
curvature of ε itself, weighted by the `pull` ∂ℓ/∂ε. Most of a mean's parameters are linear, so the
second piece needs few directions; the first is a few matrix products when the variance can expand.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lmjax.parts import Variance
from lmjax.parts.base import Data, Params, ravel
from lmjax.parts.variances.base import Expansion

Densities = Callable[[Array, Array, Params], Array]


class SecondOrder(NamedTuple):
    value: Array
    gradient: Array
    hessian: Array
    pull: Array
    variances: Array


def second_order(
    part: Variance,
    densities: Densities,
    variance: Params,
    errors: Params,
    data: Data,
    residuals: Array,
    directions: Array,
) -> SecondOrder:
    """Derivatives in all parameters, when those of the mean move ε along the rows of `directions`."""
    if (expansion := part.expand(variance, data, residuals, directions)) is not None:
        return _from_expansion(expansion, densities, errors, residuals, directions)
    own, unravel = ravel(variance | errors)

    def total(residuals: Array, own: Array) -> tuple[Array, Array]:
        params = unravel(own)
        variances = part.filter({key: params[key] for key in variance}, data, residuals)
        return densities(residuals, variances, {key: params[key] for key in errors}).sum(), variances

    slopes = jax.value_and_grad(total, (0, 1), has_aux=True)
    ((value, variances), (pull, own_gradient)), linear = jax.linearize(slopes, residuals, own)
    means = len(directions)
    moves = jnp.pad(directions, ((0, len(own)), (0, 0))), jnp.eye(means + len(own), len(own), -means)
    pulls, own_rows = jax.vmap(linear)(*moves)[1]
    hessian = jnp.hstack([pulls @ directions.T, own_rows])
    return SecondOrder(value, jnp.concatenate([directions @ pull, own_gradient]), hessian, pull, variances)


def mean_curvature(
    residuals: Callable[[Params], Array], mean: Params, linear: tuple[str, ...], pull: Array
) -> Array:
    """Σ_t pull_t·∇²ε_t, differentiating twice only along the keys that are not `linear`."""
    curved, unravel = ravel({key: value for key, value in mean.items() if key not in linear})
    is_curved = np.repeat([key not in linear for key in mean], [value.size for value in mean.values()])
    if not len(curved):
        return jnp.zeros((len(is_curved),) * 2, pull.dtype)

    def gradient(curved: Array) -> Array:
        slopes = jax.grad(lambda params: pull @ residuals(params))(mean | unravel(curved))
        return ravel({key: slopes[key] for key in mean})[0]

    columns = jax.jacfwd(gradient)(curved) @ np.eye(len(is_curved))[is_curved]
    return columns + jnp.where(is_curved, 0.0, columns.T)


def _from_expansion(
    expansion: Expansion, densities: Densities, errors: Params, residuals: Array, directions: Array
) -> SecondOrder:
    h, jacobian = expansion.variances, expansion.jacobian
    shape, unravel = ravel(errors)
    total = jax.value_and_grad(lambda e, h, shape: densities(e, h, unravel(shape)).sum(), (0, 1, 2))
    value, (f_e, f_h, f_shape) = total(residuals, h, shape)
    # f acts element by element, so one direction of ones gives a whole diagonal.
    ones = jnp.ones_like(h)
    f_ee, f_eh = jax.jvp(lambda e: total(e, h, shape)[1][:2], (residuals,), (ones,))[1]
    f_hh = jax.jvp(lambda h: total(residuals, h, shape)[1][1], (h,), (ones,))[1]
    f_es, f_hs, f_ss = jax.jacfwd(lambda shape: total(residuals, h, shape)[1])(shape)

    curvature = expansion.curvature(f_h)
    size, below = len(jacobian), ((0, len(jacobian) - len(directions)), (0, 0))
    moved = jnp.pad(directions, below)
    through_h = jnp.vstack([f_hh * jacobian + f_eh * moved, f_hs.T, f_h])
    through_e = jnp.vstack([f_eh * jacobian + (f_ee + curvature.diagonal) * moved, f_es.T, f_e])
    products = _row_products(jacobian, through_h) + jnp.pad(_row_products(directions, through_e), below)
    cross = products[:, size:-1]
    hessian = jnp.block([[products[:, :size] + curvature.matrix, cross], [cross.T, f_ss]])
    return SecondOrder(value, jnp.concatenate([products[:, -1], f_shape]), hessian, f_e + curvature.pull, h)


def _row_products(left: Array, right: Array) -> Array:
    return left @ right.T
