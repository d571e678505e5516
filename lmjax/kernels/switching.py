"""Undoing a filter whose weights switch with a regime. No FFT inverts that, so it goes block by block."""

import jax.numpy as jnp
from jax import Array, lax

from lmjax.kernels.fractional import convolve


def switching_recursion(weights: Array, regimes: Array, drive: Array) -> Array:
    """Solve Σ_k weights[r_t, k]·x_{t−k} = drive_t, where weights[:, 0] = 1. x_t is 0 where r_t is −1.

    Earlier blocks act through one FFT, and the current one step by step: O(T^1.5·log T) in all.
    """
    length = len(drive)
    block = min(length, 8 * int(length**0.5))
    spare = -length % block
    near = jnp.pad(weights, ((0, 0), (0, 1)))[:, 1 : block + 1]

    def step(recent: Array, row: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        regime, value, far = row
        value = jnp.where(regime >= 0, value - (far + near @ recent)[regime], 0.0)
        return jnp.concatenate([value[None], recent[:-1]]), value

    def run_block(x: Array, row: tuple[Array, Array, Array]) -> tuple[Array, None]:
        start, regime, value = row
        far = convolve(weights, x) if block < length else jnp.zeros_like(weights)
        far = lax.dynamic_slice_in_dim(far, start, block, axis=1)
        solved = lax.scan(step, jnp.zeros_like(value), (regime, value, far.T))[1]
        return lax.dynamic_update_slice_in_dim(x, solved, start, axis=0), None

    regimes, drive = jnp.pad(regimes, (0, spare)), jnp.pad(drive, (0, spare))
    rows = jnp.arange(0, len(drive), block), regimes.reshape(-1, block), drive.reshape(-1, block)
    return lax.scan(run_block, jnp.zeros_like(drive), rows)[0][:length]
