"""Maxima on a kink, where some residuals are exactly zero.

Likelihoods with |ε| in them often peak there, as a median does. Newton's method then stalls, and
the Hessian is ruled by one residual. So the corner is rounded off, less and less, and the maximum
is followed. The least rounded likelihood gives the gradient test, and the most rounded the Hessian.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from lmjax.estimation.newton import Solution, Task
from lmjax.estimation.outcome import Outcome, best_of, status_of
from lmjax.estimation.problem import Problem

_WIDTHS = (3e-2, 3e-3, 3e-4, 3e-5, 3e-6)
# The exact Hessian is trusted while its diagonal is within this factor of the rounded one's.
_AGREEMENT = 1.5
# The rounded maximum lends its Hessian only from within a standard error, which is this much log-likelihood.
_NEARBY = 0.5


def settle_on_kinks(
    problem: Problem, solutions: list[Solution]
) -> Generator[list[Task], list[Solution], Outcome]:
    """The best of these climbs if it ended on smooth ground, and otherwise the maximum on the kink."""
    best, likelihood = best_of(problem, solutions), problem.binding.likelihood
    if "rounding" not in likelihood.data or best.status in ("evaluated", "infeasible", "collapsed"):
        return best

    def task(start: Solution, width: float) -> Task:
        return problem.task(np.asarray(start.vector), likelihood=likelihood._rounded(width))

    (wide,) = yield [task(best.solution, _WIDTHS[0])]
    if best.converged and _curvatures_agree(problem, best.solution, wide):
        return best
    followed = [wide]
    for width in _WIDTHS[1:]:
        # Cusps make many small peaks, so the one that was found is polished too.
        joining = [best.solution] if width == _WIDTHS[-2] else []
        followed = yield [task(solution, width) for solution in followed + joining]
    exact = yield [task(solution, 0.0).idle() for solution in followed]
    settled = [
        solution._replace(value=plain.value, iterations=best.solution.iterations + solution.iterations)
        for solution, plain in zip(followed, exact, strict=True)
    ]
    top = best_of(problem, settled + solutions)
    if not top.converged:
        return top
    (at_top,) = yield [task(top.solution, _WIDTHS[0]).idle()]
    beside = status_of(problem, wide) == "converged" and abs(wide.value - at_top.value) < _NEARBY
    hessian = (wide if beside else at_top).hessian
    return replace(top, solution=top.solution._replace(hessian=hessian), on_kink=True)


def _curvatures_agree(problem: Problem, exact: Solution, rounded: Solution) -> bool:
    one, other = (np.abs(np.diagonal(solution.hessian))[problem.free] for solution in (exact, rounded))
    return bool((np.maximum(one, other) <= _AGREEMENT * np.minimum(one, other)).all())
