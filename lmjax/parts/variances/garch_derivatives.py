"""First and second derivatives of the GARCH recursion, at the cost of two more recursions.

With h = R[drive], R being the recursion in beta, the derivatives are ∇h = R[∇drive + lagged h].
For weights w, the backward recursion λ = R'[w] turns Σ w_t·∇²h_t into Σ λ_t·∇²(drive_t + beta·h_{t−1}),
in which only products of a lag coefficient with what it multiplies, and ∇²ε², are not zero.
"""

import jax.numpy as jnp
from jax import Array

from lmjax.kernels.lags import lag
from lmjax.kernels.recursion import backward_recursion, recursion_of_rows
from lmjax.parts.base import Data, Params, mean_square
from lmjax.parts.variances.base import Curvature, Expansion


def garch_expansion(params: Params, data: Data, residuals: Array, directions: Array, h: Array) -> Expansion:
    """Rows follow the mean's parameters, then omega, alpha, gamma, beta and the regressors."""
    level, squares = mean_square(residuals, data), residuals**2
    square_rows = 2 * residuals * directions
    level_rows = (square_rows @ data["share"])[:, None]
    time = jnp.arange(len(h))
    # For each lag coefficient: its value, its lag, the part of ε² it sees, and its share of the start.
    lags = [
        (params[key][i], i + 1, seen, start)
        for key, seen, start in (("alpha", 1.0, 1.0), ("gamma", residuals < 0, 0.5), ("beta", None, 1.0))
        for i in range(len(params[key]))
    ]

    mean_rows, lag_rows = jnp.zeros_like(directions), []
    for coefficient, steps, seen, start in lags:
        inside = 0.0 if seen is None else lag(seen * square_rows, steps)
        mean_rows += coefficient * jnp.where(time < steps, start * level_rows, inside)
        lag_rows.append(lag(h if seen is None else seen * squares, steps, start * level)[None])
    drives = jnp.concatenate([mean_rows, jnp.ones_like(h)[None], *lag_rows, data["var"]])
    jacobian = recursion_of_rows(params["beta"], drives)

    def curvature(weights: Array) -> Curvature:
        adjoint = backward_recursion(params["beta"], weights)
        size, means = len(jacobian), len(directions)
        on_squares, cross = jnp.zeros_like(h), []
        for coefficient, steps, seen, start in lags:
            ahead = lag(adjoint, -steps)
            felt = start * adjoint[:steps].sum() * data["share"] + (0.0 if seen is None else seen * ahead)
            on_squares += coefficient * felt
            row = jnp.pad(square_rows @ felt, (0, size - means))
            cross.append(row + jacobian @ ahead if seen is None else row)
        rows = jnp.stack(cross) if cross else jnp.zeros((0, size))
        half = jnp.pad(rows, ((means + 1, size - means - 1 - len(lags)), (0, 0)))
        return Curvature(2 * on_squares * residuals, 2 * on_squares, half + half.T)

    return Expansion(h, jacobian, curvature)
