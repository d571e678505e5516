"""Wald, score and likelihood-ratio tests, and the delta method."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from lmjax.data.timeline import listed
from lmjax.exceptions import InputError
from lmjax.models.names import family_of, members, named_values
from lmjax.parts import Jumps
from lmjax.stats.result import TestResult

if TYPE_CHECKING:
    from lmjax.results.fit import Fit


def wald_test(fit: Fit, restriction: Any, equal: bool, value: Any, cov: str) -> TestResult:
    if callable(restriction):
        estimate, jacobian, _ = _linearised(fit, restriction)
        null = f"{getattr(restriction, '__name__', 'f').replace('<lambda>', 'f')}(params) = {value}"
    else:
        jacobian, null = _restriction_matrix(fit._estimate.names, restriction, equal, value)
        estimate = jacobian @ fit._estimate.values
    if equal and not (_is_names(restriction) and np.all(np.equal(value, 0))):
        raise InputError("equal=True applies to parameter names and takes no value. Leave one of them out.")
    if np.ndim(value) and np.shape(value) != estimate.shape:
        raise InputError(
            f"value has {np.size(value)} entries for {len(estimate)} restrictions. Give one for each."
        )
    covariance = _propagated(fit, jacobian, cov)
    deviation = np.sqrt(np.maximum(covariance.diagonal(), 0.0))
    involved = np.sqrt(np.nan_to_num(fit.cov(cov).to_numpy().diagonal())) @ np.abs(jacobian.T)
    if (deviation <= 1e-7 * involved).any() or np.linalg.eigvalsh(
        covariance / np.outer(deviation, deviation)
    )[0] < 1e-12:
        held = [
            name for name in (*fit.fixed, *fit.at_bound) if jacobian[:, fit._estimate.names.index(name)].any()
        ]
        cause = f"{listed(held)} are fixed or on a bound" if held else "some repeat others"
        raise InputError(
            f"These restrictions have no Wald test, because {cause}. Drop those, or use lm.lr_test."
        )
    gap = (estimate - value) / deviation
    statistic = gap @ np.linalg.solve(covariance / np.outer(deviation, deviation), gap)
    return TestResult.chi2(
        "Wald", statistic, len(gap), null, "" if fit.converged else "The fit did not converge."
    )


def delta_method(fit: Fit, function: Callable, cov: str) -> pd.DataFrame:
    estimate, jacobian, labels = _linearised(fit, function)
    errors = np.sqrt(np.maximum(_propagated(fit, jacobian, cov).diagonal(), 0.0))
    return pd.DataFrame({"estimate": estimate, "std_error": errors}, labels)


def score_test(fit: Fit, information: str) -> TestResult:
    estimate = fit._estimate
    if information not in ("hessian", "opg"):
        raise InputError(f"information must be 'hessian' or 'opg', not {information!r}.")
    if estimate.free.all():
        raise InputError("A score test needs restrictions. Fit the model with fixed={name: value} first.")
    # Walls that only the fixed values touch are the hypothesis itself, and must not hold the test back.
    touched = (estimate.walls * estimate.face.open).any(axis=1)
    face = type(estimate.face)(~estimate.boxed, estimate.walls[touched] * ~estimate.boxed)
    inverse = face.inverse(-estimate.hessian if information == "hessian" else fit._scores.T @ fit._scores)
    if (unknown := np.isnan(inverse.diagonal()) & face.open).any():
        raise InputError(
            f"Under these restrictions the {information} information is singular or not positive in "
            f"{listed(np.array(estimate.names)[unknown])}. Try information='opg', or lm.lr_test."
        )
    statistic = estimate.gradient @ np.nan_to_num(inverse) @ estimate.gradient
    null = listed([f"{name} = {fit.params[name]:g}" for name in fit.fixed])
    return TestResult.chi2(
        "Score", statistic, len(fit.fixed), null, "" if fit.converged else "The fit did not converge."
    )


def lr_test(restricted: Fit, full: Fit) -> TestResult:
    """2(ℓ_full − ℓ_restricted) against χ², with the difference in free parameters as degrees of freedom.

    The first model must be nested in the second, and both fitted to the same observations. Where χ²
    is only an approximation the note says so, and `lm.bootstrap(restricted, alternative=full)` is sound.
    """
    check_comparable([restricted, full])
    return likelihood_ratio(restricted, full)


def likelihood_ratio(restricted: Fit, full: Fit, note: str = "") -> TestResult:
    df, statistic = full.nparams - restricted.nparams, 2 * (full.loglik - restricted.loglik)
    if df <= 0 and not note:
        raise InputError(
            f"The first fit must be the smaller, but it has {restricted.nparams} free parameters against "
            f"{full.nparams}. Swap them, or compare models that are not nested by BIC."
        )
    notes = [note]
    if isinstance(full.model.errors, Jumps) and not isinstance(restricted.model.errors, Jumps):
        notes.append("Without jumps their size is not identified, so χ² is rough: bootstrap the p-value.")
    elif _on_the_edge(restricted, full):
        notes.append("The null lies on a bound of the larger model, so χ² is only approximate.")
    if statistic < -0.02 and not note:
        notes.append("The larger model ended lower: it is on a lesser peak, or the models are not nested.")
    if not (restricted.converged and full.converged):
        notes.append("A fit did not converge.")
    return TestResult.chi2(
        "Likelihood ratio", statistic, max(df, 1), "the smaller model holds", " ".join(notes).strip()
    )


def check_comparable(fits: list[Fit]) -> None:
    """Log-likelihoods can be compared only if they are of one kind and cover the same terms."""
    if len({fit.model.likelihood == "whittle" for fit in fits}) > 1:
        raise InputError("A Whittle likelihood cannot be compared with one in the time domain. Use one kind.")
    terms = [fit._filtered.sample.y[fit._filtered.bound[0].has_term] for fit in fits]
    if fits[0].model.likelihood == "whittle":
        terms = [fit._filtered.sample.y for fit in fits]
    if not all(np.array_equal(values, terms[0]) for values in terms):
        raise InputError(
            f"The fits cover different observations ({listed([fit.nobs for fit in fits])} terms), so their "
            "likelihoods cannot be compared. Use the same y, and lm.compare or lm.fit(hold_back=) for equal lags."
        )


def _on_the_edge(restricted: Fit, full: Fit) -> bool:
    layout, names = full.likelihood.layout, full.likelihood.names
    for name, lower, upper in zip(names, layout.lower, layout.upper, strict=True):
        if name in restricted.fixed and name not in full.fixed and restricted.params[name] in (lower, upper):
            return True
        added = not any(family_of(other) == family_of(name) for other in restricted.params.index)
        if added and (name == "nu" or (lower == 0 and name != "omega")):
            return True
    return False


def _is_names(restriction: Any) -> bool:
    is_list = isinstance(restriction, list | tuple | pd.Index) and len(restriction) > 0
    return isinstance(restriction, str) or (is_list and all(isinstance(item, str) for item in restriction))


def _restriction_matrix(
    names: tuple[str, ...], restriction: Any, equal: bool, value: Any
) -> tuple[np.ndarray, str]:
    unit = dict(zip(names, np.eye(len(names)), strict=True))
    if _is_names(restriction):
        families = [restriction] if isinstance(restriction, str) else restriction
        chosen = list(dict.fromkeys(name for family in families for name in members(family, names)))
        if not equal:
            return np.array([unit[name] for name in chosen]), f"{listed(chosen)} = {value}"
        groups = defaultdict(list)
        for name in chosen:
            groups[family_of(name)].append(unit[name])
        if "log_scale" in families:
            groups["log_scale"].append(np.zeros(len(names)))  # the first season's, which is 0
        sets = (
            list(groups.values())
            if any(len(rows) > 1 for rows in groups.values())
            else [[*map(unit.get, chosen)]]
        )
        if not (rows := [row - group[0] for group in sets for row in group[1:]]):
            raise InputError(
                f"{chosen[0]} is a single parameter, so there is nothing for it to equal. Name more."
            )
        return np.array(rows), f"{listed(chosen)} are equal"
    if isinstance(restriction, Mapping | pd.Series | pd.DataFrame):
        table = pd.DataFrame(
            {name: np.atleast_1d(row) for name, row in named_values(restriction, names, "R").items()}
        )
        restriction = table.reindex(columns=list(names)).fillna(0.0)
    matrix = np.atleast_2d(np.asarray(restriction, float))
    if matrix.ndim != 2 or matrix.shape[1] != len(names):
        raise InputError(
            f"R must have a column for each of the {len(names)} parameters, not shape {matrix.shape}."
        )
    return matrix, f"R·params = {value}"


def _linearised(fit: Fit, function: Callable) -> tuple[np.ndarray, np.ndarray, list | None]:
    """The function's values at the estimates, its Jacobian, and its keys if it returns a dict."""
    labels = []

    def flat(vector: jax.Array) -> tuple[jax.Array, jax.Array]:
        result = function(dict(zip(fit._estimate.names, vector, strict=True)))
        if isinstance(result, Mapping):
            labels.extend(result)
            result = list(result.values())
        return (jnp.ravel(jnp.asarray(result, float)),) * 2

    with jax.enable_x64(True):
        try:
            jacobian, values = jax.jacrev(flat, has_aux=True)(jnp.asarray(fit._estimate.values))
        except jax.errors.JAXTypeError as error:
            raise InputError(
                "The function must be differentiable by JAX. Use jax.numpy, not numpy or math."
            ) from error
    return np.asarray(values), np.asarray(jacobian), labels or None


def _propagated(fit: Fit, jacobian: np.ndarray, cov: str) -> np.ndarray:
    """J·V·J', with fixed parameters and those on a bound as constants."""
    covariance = fit.cov(cov).to_numpy()
    unknown = (
        np.isnan(covariance.diagonal())
        & fit._estimate.face.open
        & ~fit._estimate.at_bound
        & jacobian.any(axis=0)
    )
    if unknown.any():
        raise InputError(
            f"{listed(np.array(fit._estimate.names)[unknown])} are not identified, so they have no covariance. "
            "Fix or drop some of them, or use lm.lr_test."
        )
    return jacobian @ np.nan_to_num(covariance) @ jacobian.T
