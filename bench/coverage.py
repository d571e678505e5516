"""For each family: how often 95% intervals hold the truth, and how often a true 5% Wald test rejects."""

import warnings
from collections.abc import Iterator
from functools import partial

import lmjax as lm
from bench.cases import FAMILIES
from bench.timing import Row

_REPLICATIONS = 2000
_LONGEST = 5000
# True restrictions, with the parameters at their values in `FAMILIES`.
_TESTED = {
    "garch": ["mu"],
    "periodic_sarfima_garch": ["D"],
    "rs_sarfima": ["sar1"],
    "ar_garch_jump": ["jump_prob"],
    "weekly_arch": ["ar1", "ar2"],
}


def rows() -> Iterator[Row]:
    warnings.simplefilter("ignore", lm.ConvergenceWarning)
    for name, family in FAMILIES.items():
        dates, inputs = family.design(min(family.length, _LONGEST))
        tested = _TESTED.get(name, ["d"])
        values = [family.params[each] for each in tested]
        test = partial(lm.Fit.wald, restriction=tested, value=values if len(values) > 1 else values[0])
        study = lm.monte_carlo(family.model, family.params, dates, _REPLICATIONS, tests={"": test}, **inputs)
        coverage = study.coverage
        outside = coverage[~coverage.between(0.92, 0.98)]
        cells = {
            "model": name,
            "T": f"{len(dates):,}",
            "failed": str(study.failed),
            "coverage: lowest, median, highest": ", ".join(
                f"{share:.1%}" for share in coverage.quantile([0, 0.5, 1])
            ),
            "outside 92–98%": ", ".join(f"`{each}` {share:.1%}" for each, share in outside.items()) or "none",
            "Wald test of": ", ".join(f"`{each}`" for each in tested),
            "size": f"{study.rejections.item():.1%}",
        }
        yield Row(cells)
