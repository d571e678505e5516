"""Bounded Newton iterations as one pure function, which runs inside jit, `lax.map` and `vmap`."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from lmjax.estimation.region import restored, walls_at
from lmjax.estimation.step import Proposal, propose
from lmjax.models.likelihood import Derivatives, Likelihood


class Task(NamedTuple):
    """One climb. `controls` holds rank, limit and tolerance.

    NaN in `start` is filled from the parts' own candidate of that rank. The climb ends when
    a Newton step promises less than the tolerance, or after the limit of steps.
    """

    likelihood: Likelihood
    start: Any
    free: Any
    controls: Any


class Solution(NamedTuple):
    """Where a climb ended. `setbacks` counts rejected steps and points that were not concave."""

    vector: Array
    value: Array
    gradient: Array
    hessian: Array
    gain: Array
    least_curvature: Array
    collapsed: Array
    iterations: Array
    setbacks: Array
    candidates: Array
    margins: Array
    normals: Array


class _State(NamedTuple):
    vector: Array
    at: Derivatives
    proposal: Proposal
    radius: Array
    iterations: Array
    setbacks: Array
    done: Array


def climb(task: Task) -> Solution:
    likelihood, layout = task.likelihood, task.likelihood.layout
    rank, limit, tolerance = task.controls
    terms = likelihood.data["mask"].sum(dtype=float)
    candidates = likelihood._candidates(task.start)

    def iterate(state: _State) -> _State:
        trial = restored(layout, state.proposal.vector, task.free)
        found = likelihood._derivatives(trial)
        rise, predicted = found.value - state.at.value, state.proposal.predicted
        hessian = jnp.where(jnp.outer(task.free, task.free), found.hessian, 0.0)
        usable = jnp.isfinite(found.value + hessian.sum())
        # Close to the top, rounding hides the rise and the quadratic model is the better judge.
        unseen = (predicted < 1e-8) & (rise > -1e-9 - 1e-14 * jnp.abs(found.value))
        first = state.iterations < 0
        accepted = first | (usable & ((rise > 1e-4 * predicted) | unseen))
        vector, at = jax.tree.map(
            lambda new, old: jnp.where(accepted, new, old), (trial, found), (state.vector, state.at)
        )

        length = state.proposal.length
        radius = jnp.where(rise > 0.6 * predicted, jnp.maximum(state.radius, 2.5 * length), state.radius)
        radius = jnp.where(rise < 0.2 * predicted, length / 2, radius)
        radius = jnp.where(first | (unseen & usable), state.radius, jnp.where(accepted, radius, length / 4))
        proposal = propose(layout, vector, at, task.free, radius, terms, state.proposal.blocked)
        going = (proposal.gain > tolerance) & (radius > 1e-7) & (state.iterations + 1 < limit)
        # A second unseen step that fails to halve the gain means that rounding has the last word.
        going &= ~(
            unseen & ~proposal.blocked & (proposal.gain < 1e-8) & (proposal.gain > state.proposal.gain / 2)
        )
        setbacks = state.setbacks + (~accepted | (proposal.least_curvature < 0))
        if __import__("os").environ.get("DBG"): jax.debug.print("{i} acc {a} f {f:.4f} rise {r:.2e} pred {p:.2e} | rad {ra:.2f} len {l:.2f} gain {g:.2e} eig {e:.1e} blk {b} {v}",i=state.iterations,a=accepted,f=at.value,r=rise,p=predicted,ra=radius,l=proposal.length,g=proposal.gain,e=proposal.least_curvature,b=proposal.blocked,v=vector[-int(__import__("os").environ.get("DBG")):].round(4))
        done = ~going | at.collapsed | ~jnp.isfinite(at.value)
        return _State(vector, at, proposal, radius, state.iterations + 1, setbacks, done)

    chosen = jnp.pad(candidates[rank.astype(int)], (layout.size - candidates.shape[1], 0))
    start = jnp.where(jnp.isnan(task.start), jnp.clip(chosen, layout.lower, layout.upper), task.start)
    zero, no = jnp.zeros(()), jnp.array(False)
    nothing = Derivatives(zero, jnp.zeros_like(start), jnp.zeros((layout.size,) * 2), no)
    proposal = Proposal(start, zero + 1, zero, no, zero, zero)
    state = _State(start, nothing, proposal, jnp.sqrt(terms) / 2, jnp.array(-1), jnp.array(0), no)
    state = lax.while_loop(lambda state: ~state.done, iterate, state)
    return Solution(
        state.vector,
        state.at.value,
        state.at.gradient,
        state.at.hessian,
        state.proposal.gain,
        state.proposal.least_curvature,
        state.at.collapsed,
        state.iterations,
        state.setbacks,
        jnp.array(len(candidates)),
        *walls_at(layout, state.vector),
    )
