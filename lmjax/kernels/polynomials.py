"""Conditions on the roots of a lag polynomial."""

import jax.numpy as jnp
import numpy as np
from jax import Array


def root_margins(coefficients: Array, radius: float) -> Array:
    """Numbers that are all ≥ 0 when 1 − Σ c_i·L^i has its inverse roots within `radius`.

    A real root leaves through ±radius, which gives two linear conditions. Complex pairs are
    caught by the partial autocorrelations from the second up; up to order 2 all is linear.
    """
    order = len(coefficients)
    if order == 0:
        return coefficients
    powers = np.arange(1, order + 1)
    scaled = coefficients / radius**powers
    margins = [1 - scaled.sum(), 1 - (scaled * (-1.0) ** powers).sum()]
    while len(scaled) > 2:
        last = scaled[-1]
        margins.append(1 - last * last)
        scaled = (scaled[:-1] + last * scaled[-2::-1]) / (1 + 1e-12 - last * last)
    return jnp.stack(margins if order == 1 else [*margins, 1 + scaled[1]])
