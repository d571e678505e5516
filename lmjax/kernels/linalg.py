"""Small dense problems whose matrices may be singular."""

import jax.numpy as jnp
from jax import Array, lax


def pseudo_inverse(gram: Array) -> Array:
    """A generalised inverse of a positive semi-definite matrix, whatever the units of its rows."""
    diagonal = jnp.diagonal(gram)
    inverse_diagonal = jnp.where(diagonal > 0, 1 / diagonal, 0.0)
    if len(gram) <= 1:
        return inverse_diagonal[:, None] * jnp.ones_like(gram)
    scale = jnp.sqrt(inverse_diagonal)
    vectors, values = lax.linalg.eigh(scale[:, None] * gram * scale, symmetrize_input=False)
    vectors = scale[:, None] * vectors
    return (vectors * jnp.where(values > 1e-12, 1 / values, 0.0)) @ vectors.T


def least_squares(rows: Array, y: Array, weights: Array) -> Array:
    """The b that minimises Σ_t weights_t·(y_t − Σ_i b_i·rows_{i,t})²."""
    weighted = rows * weights
    return pseudo_inverse(weighted @ rows.T) @ (weighted @ y)
