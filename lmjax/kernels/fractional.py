"""Fractional differencing by FFT."""

import jax.numpy as jnp
from jax import Array

from lmjax.kernels.recursion import linear_recursion


def fractional_weights(d: Array, length: int) -> Array:
    """The weights of (1 − L)^d: π₀ = 1, π_k = π_{k−1}·(k − 1 − d)/k.

    The recursion keeps values and derivatives right at d = 0 and d = 1, where log-gammas fail.
    """
    k = jnp.arange(length, dtype=d.dtype)
    ratios = (k - 1 - d) / jnp.maximum(k, 1)
    return linear_recursion(ratios[None], (k == 0).astype(d.dtype))


def fractional_difference(d: Array, x: Array) -> Array:
    """(1 − L)^d x over the whole available past, with zeros before it."""
    return convolve(fractional_weights(d, x.shape[-1]), x)


def convolve(weights: Array, x: Array) -> Array:
    """Σ_k weights_k·x_{t−k}, with zeros before the sample."""
    length = x.shape[-1]
    size = _fast_size(length + weights.shape[-1] - 1)
    return jnp.fft.irfft(jnp.fft.rfft(weights, size) * jnp.fft.rfft(x, size), size)[..., :length]


def _fast_size(least: int) -> int:
    """The smallest even size from `least` up that is a power of two times a small smooth number."""
    odd_parts = (1, 3, 5, 9, 15, 25, 27, 45)
    return min(odd << max(1, (-(-least // odd) - 1).bit_length()) for odd in odd_parts)
