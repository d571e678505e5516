"""For each family: how often 95% intervals hold the truth, and how often a true 5% Wald test rejects."""

import warnings
from collections.abc import Iterator
from functools import partial

import lmjax as lm
from bench.cases import FAMILIES
from bench.timing import Row

_REPLICATIONS = 1000
_LONGEST = 5000
# True restrictions, with the parameters at their values in `FAMILIES`.
_TESTED = {
    "garch": ["mu"],
    "periodic_sarfima_garch": ["D"],
    "rs_sarfima": ["sar1"],
    "ar_garch_jump": ["jump_prob"],
    "weekly_arch": ["ar1", "ar2"],
}
# A second study holds these at their true values, to show that they cause the first one's shortfall.
_HELD = {
    "periodic_sarfima_garch": ["const", "cos_year", "sin_year"],
    "rs_sarfima": ["d[0]", "d[1]"],
}


def rows() -> Iterator[Row]:
    warnings.simplefilter("ignore", lm.ConvergenceWarning)
    for name in FAMILIES:
        yield studied(name, [])
        if name in _HELD:
            yield studied(name, _HELD[name])


def studied(name: str, held: list[str]) -> Row:
    model, params, length, _ = FAMILIES[name]
    dates, inputs = FAMILIES[name].design(min(length, _LONGEST))
    tested = _TESTED.get(name, ["d"])
    values = [params[each] for each in tested]
    tests = {"": partial(lm.Fit.wald, restriction=tested, value=values if len(values) > 1 else values[0])}
    fixed = {each: params[each] for each in held}
    study = lm.monte_carlo(model, params, dates, _REPLICATIONS, fixed=fixed, tests=tests, **inputs)
    coverage = study.coverage.dropna()
    outside = coverage[~coverage.between(0.92, 0.98)]
    cells = {
        "model": name + (f", holding {_as_code(held)}" if held else ""),
        "T": f"{len(dates):,}",
        "failed": str(study.failed),
        "coverage: lowest, median, highest": ", ".join(map("{:.1%}".format, coverage.quantile([0, 0.5, 1]))),
        "outside 92–98%": ", ".join(f"`{each}` {share:.1%}" for each, share in outside.items()) or "none",
        "Wald test of": _as_code(tested),
        "size": f"{study.rejections.item():.1%}",
    }
    return Row(cells)


def _as_code(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)
