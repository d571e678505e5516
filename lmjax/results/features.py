"""Quantities that follow from the parameters, and the findings that a summary should flag."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
import pandas as pd

from lmjax.data.calendar import CYCLE_DAYS
from lmjax.data.timeline import listed
from lmjax.exceptions import InputError
from lmjax.models.layout import MEAN, VARIANCE
from lmjax.models.names import family_of
from lmjax.parts import Jumps, Periodic, Variance
from lmjax.results.wald import propagated
from lmjax.running.compiling import run

if TYPE_CHECKING:
    from lmjax.results.fit import Fit

# A value with its gradient in all parameters.
Feature = tuple[float, np.ndarray]

_ADJUSTED = {
    "scale": "The parameters describe y divided by its scale for each weekday and month.",
    "dummies": "The parameters describe y less its hour, weekday and month effects.",
}


def derived_table(fit: Fit, cov: str = "hessian") -> pd.DataFrame:
    found = _variance_features(fit) | _periodic_features(fit) | _cycle_features(fit)
    covariance = fit._covariance(cov)
    rows = {name: (value, _error(fit, gradient, covariance)) for name, (value, gradient) in found.items()}
    return pd.DataFrame(list(rows.values()), list(rows), ["estimate", "std_error"], dtype=float)


def findings(fit: Fit) -> list[str]:
    notes = []
    if fit.at_bound:
        notes.append(f"On a bound: {listed(fit.at_bound)}. Standard errors hold that bound.")
    if fit.unidentified:
        notes.append(f"Not identified, as the Hessian is singular in them: {listed(fit.unidentified)}.")
    if fit.fixed:
        notes.append(f"Fixed: {listed(fit.fixed)}.")
    if fit.dropped:
        notes.append(f"Dropped as empty or collinear: {listed(fit.dropped)}.")
    if filled := int((~fit._filtered.sample.observed).sum()):
        notes.append(f"{filled} filled point(s) carry no likelihood term.")
    memory = fit.params.drop(list(fit._sample.x), errors="ignore")
    if long := [name for name, value in memory.items() if family_of(name) == "d" and value >= 0.5]:
        notes.append(f"Non-stationary: {listed(long)} ≥ 0.5.")
    derived = fit.derived["estimate"]
    if derived.get("persistence", 0) > 1 + 1e-8:
        notes.append(
            f"Explosive variance: its persistence (alpha + beta) is {derived['persistence']:.4f}, above 1."
        )
    if derived.get("rho_1", 0) >= 1:
        notes.append(f"Non-stationary: rho_1 is {derived['rho_1']:.4f}.")
    if fit.model.adjust:
        notes.append(f"{_ADJUSTED[fit.model.adjust]} Standard errors, AIC and BIC take that step as known.")
    if fit.model.likelihood == "whittle" and getattr(fit.model.mean, "constant", False):
        notes.append("mu is the sample mean, not a parameter.")
    if fit._applied is not None:
        notes.append("The estimates and their errors come from another sample.")
    return notes


def largest_root(ar: np.ndarray) -> Feature:
    """ρ₁ for a table of AR coefficients, lags down and seasons across, with its gradient in them.

    It is the largest eigenvalue modulus of one cycle's product of companion matrices.
    """
    order, period = ar.shape
    companions = [np.vstack([ar[:, season], np.eye(order - 1, order)]) for season in range(period)]
    before = [np.eye(order)]
    for companion in companions:
        before.append(companion @ before[-1])
    values, vectors = np.linalg.eig(before[-1])
    top = np.abs(values).argmax()
    left, gradient = np.linalg.pinv(vectors)[top], np.zeros(ar.shape)
    for season in reversed(range(period)):
        gradient[:, season] = (
            np.exp(-1j * np.angle(values[top])) * left[0] * before[season] @ vectors[:, top]
        ).real
        left = left @ companions[season]
    return float(np.abs(values[top])), gradient


def _error(fit: Fit, gradient: np.ndarray, covariance: np.ndarray) -> float:
    try:
        return propagated(fit._estimate, gradient[None], covariance)[1][0]
    except InputError:
        return math.nan


def _variance_features(fit: Fit) -> dict[str, Feature]:
    part, layout = fit.model.variance, fit.likelihood.layout
    if type(part).persistence is Variance.persistence:
        return {}
    value, gradient = run(_persistence, fit._estimate.values, layout=layout)
    p = float(value)
    found = {"persistence": (p, gradient)}
    if not 0 < p < 1 - 1e-8:
        found["half_life"] = (math.inf if p > 0 else 0.0, 0 * gradient)
    else:
        found["half_life"] = (math.log(0.5) / math.log(p), -math.log(0.5) / (p * math.log(p) ** 2) * gradient)
    has_regressors = any(name.startswith("var_") for name in fit._estimate.names)
    plain_shocks = fit.model.errors.symmetric or (
        part.is_symmetric() and not isinstance(fit.model.errors, Jumps)
    )
    if part.linear and plain_shocks and "omega" in fit._estimate.names and not has_regressors:
        omega, unit = fit.params["omega"], _unit(fit)("omega")
        finite = p < 1 - 1e-8
        level = (
            (omega / (1 - p), unit / (1 - p) + omega / (1 - p) ** 2 * gradient)
            if finite
            else (math.inf, 0 * unit)
        )
        found["unconditional_variance"] = level
    return found


def _persistence(vector: jax.Array, layout: Any) -> tuple[jax.Array, jax.Array]:
    return jax.value_and_grad(lambda vector: layout.variance.persistence(layout.split(vector)[VARIANCE]))(
        vector
    )


def _periodic_features(fit: Fit) -> dict[str, Feature]:
    mean, layout = fit.model.mean, fit.likelihood.layout
    if not isinstance(mean, Periodic) or not mean.ar:
        return {}
    positions = np.asarray(layout.split(np.arange(layout.size))[MEAN]["ar"]).reshape(mean.ar, -1)
    positions = np.broadcast_to(positions, (mean.ar, mean.period))
    value, gradient = largest_root(fit._estimate.values[positions])
    return {"rho_1": (value, np.bincount(positions.ravel(), gradient.ravel(), layout.size))}


def _cycle_features(fit: Fit) -> dict[str, Feature]:
    """a·cos θ + b·sin θ = amplitude·cos(θ − phase), the phase in radians."""
    found, params, unit = {}, fit.params, _unit(fit)
    for cycle in CYCLE_DAYS:
        cos, sin = f"cos_{cycle}", f"sin_{cycle}"
        if cos in params and sin in params and (size := math.hypot(a := params[cos], b := params[sin])):
            found[f"amplitude_{cycle}"] = size, (a * unit(cos) + b * unit(sin)) / size
            found[f"phase_{cycle}"] = math.atan2(b, a), (a * unit(sin) - b * unit(cos)) / size**2
    return found


def _unit(fit: Fit) -> Callable[[str], np.ndarray]:
    return lambda name: 1.0 * (np.array(fit._estimate.names) == name)
