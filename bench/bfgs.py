"""The papers' method: SciPy's BFGS and a Hessian, both by finite differences."""

import numpy as np
from scipy import optimize, special
from statsmodels.tools.numdiff import approx_hess1

from bench.baselines import LogLikelihood

_RANGES = {"D": (-0.5, 0.5), "jump_prob": (0, 1), "alpha1": (0, 1), "beta1": (0, 1), "ma1": (-1, 1)}
_FLOORS = {"omega": 0, "sigma2": 0, "jump_sd": 0, "nu": 2}


def maximise(loglik: LogLikelihood, names: list[str], starts: list[np.ndarray]) -> float:
    """The highest log-likelihood from these starts, after computing the Hessian there.

    Bounds are transformed away, and each coordinate is scaled by its curvature at the start, which
    saves BFGS most of its steps. The tolerance leaves about 1e-5 of log-likelihood.
    """
    families = [name.split("[")[0] for name in names]
    ranged, floored = (np.flatnonzero(np.isin(families, list(kind))) for kind in (_RANGES, _FLOORS))
    low, high = np.array([_RANGES[families[i]] for i in ranged]).reshape(-1, 2).T
    floors = np.array([_FLOORS[families[i]] for i in floored])

    def loss(free: np.ndarray) -> float:
        params = free.copy()
        params[ranged] = low + (high - low) * special.expit(free[ranged])
        params[floored] = floors + np.exp(free[floored])
        value = loglik(params)
        return -value if np.isfinite(value) else 1e10

    def climb(start: np.ndarray) -> tuple[float, np.ndarray]:
        origin = start.copy()
        origin[ranged] = special.logit(np.clip((start[ranged] - low) / (high - low), 1e-3, 1 - 1e-3))
        origin[floored] = np.log(start[floored] - floors)
        here, steps = loss(origin), 1e-4 * np.eye(len(origin))
        curvature = np.array([loss(origin + step) - 2 * here + loss(origin - step) for step in steps]) / 1e-8
        scale = np.maximum(np.abs(curvature), 1e-2) ** -0.5
        settings = {"gtol": 1e-3, "eps": 1e-5}
        found = optimize.minimize(
            lambda u: loss(origin + scale * u), 0 * origin, method="BFGS", options=settings
        )
        return found.fun, origin + scale * found.x

    with np.errstate(all="ignore"):
        lowest, top = min(map(climb, starts), key=lambda found: found[0])
        np.linalg.pinv(approx_hess1(top, loss))
    return -lowest
