"""GARCH(1,1)-t with standard errors at T = 2,000, against arch and scivol."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
import scivol
from arch import arch_model

import lmjax as lm
from bench.cases import FAMILIES
from bench.timing import Row, in_turn, race, seconds_of

MODEL = FAMILIES["garch"].model
_NAMES = ("omega", "alpha1", "beta1", "nu")


def with_lmjax(y: np.ndarray) -> object:
    return lm.fit(MODEL, y).std_errors


def with_arch(y: np.ndarray) -> dict[str, float]:
    result = arch_model(y, dist="t").fit(disp="off", cov_type="classic")
    assert len(result.std_err)
    return dict(zip(("mu", *_NAMES), result.params, strict=True))


def with_scivol(y: np.ndarray) -> dict[str, float]:
    """It fits no mean here, and so has one parameter less to find than lmjax."""
    result = (scivol.GARCH(1, 1) + scivol.StudentT()).fit(y)
    assert len(result.std_errors)
    return {"mu": 0.0} | dict(zip(_NAMES, result.params, strict=True))


def rows() -> Iterator[Row]:
    warnings.simplefilter("ignore")
    series = np.ascontiguousarray(FAMILIES["garch"].simulate(paths=1000)[0].to_numpy().T)
    first_single = seconds_of(lambda: with_lmjax(series[0]))
    first_batch = seconds_of(lambda: lm.fit_many(MODEL, series).std_errors)
    gains = {
        "scivol": least_gain(series, with_scivol, {"mu": 0.0}),
        "arch": least_gain(series, with_arch, {}),
    }

    def looped(fit: Callable, count: int) -> Callable:
        return lambda: [fit(y) for y in series[:count]]

    rivals = (looped(fit, 50) for fit in (with_lmjax, with_scivol, with_arch))
    ours, *theirs = (seconds / 50 for seconds in in_turn(*rivals, rounds=9))
    for peer, seconds, floor in zip(gains, theirs, (1, 4), strict=True):
        yield race("one fit", peer, ours, seconds, first_single, gains[peer], floor)

    rivals = (looped(fit, 1000) for fit in (with_scivol, with_arch))
    ours, *theirs = in_turn(lambda: lm.fit_many(MODEL, series).std_errors, *rivals, rounds=3)
    for peer, seconds, floor in zip(gains, theirs, (5, 30), strict=True):
        yield race("1,000 fits", f"a loop over {peer}", ours, seconds, first_batch, gains[peer], floor)


def least_gain(series: np.ndarray, peer: Callable, fixed: dict[str, float]) -> float:
    """The worst, over all series, of lmjax's maximum less its likelihood at the peer's estimates."""
    maxima = lm.fit_many(MODEL, series, fixed=fixed).loglik
    return min(top - lm.fit(MODEL, y, fixed=peer(y)).loglik for top, y in zip(maxima, series, strict=True))
