"""How often the unit-root tests reject at 5%, on random walks and on a slowly reverting series."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

import lmjax as lm
from bench.cases import GARCH
from bench.timing import Row

_SERIES, _LENGTH = 1000, 1000
# A Monte Carlo test at 5% is exact with 19 replications, so more would only add power.
_REPLICATIONS = 19
_TESTS = {
    "filtered": lm.stats.unit_root_bootstrap,
    "paper": partial(lm.stats.unit_root_bootstrap, variant="paper"),
    "Boswijk": lm.stats.boswijk,
}


def rows() -> Iterator[Row]:
    def drawn(errors: str, ar1: float = 0.0, **shape: float) -> pd.DataFrame:
        params = {"mu": 0.0, "ar1": ar1} | GARCH | shape
        dates = pd.date_range("2015-01-01", periods=_LENGTH)
        return lm.simulate(lm.models.garch(ar=1, errors=errors), params, dates, _SERIES)

    designs = {
        "random walk, normal GARCH": drawn("normal").cumsum(),
        "random walk, t(5) GARCH": drawn("t", nu=5.0).cumsum(),
        "φ = 0.98, normal GARCH (power)": drawn("normal", 0.98),
    }
    for name, paths in designs.items():
        yield Row({"series": name} | {label: rejections(test, paths) for label, test in _TESTS.items()})


def rejections(test: Callable, paths: pd.DataFrame) -> str:
    pvalues = []
    for seed, y in paths.items():
        try:
            pvalues.append(test(y, _REPLICATIONS, seed).pvalue)
        except lm.InputError:
            continue
    refused = f" ({_SERIES - len(pvalues)} refused)" * (len(pvalues) < _SERIES)
    return f"{np.mean(np.array(pvalues) <= 0.05):.1%}{refused}"
