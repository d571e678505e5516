"""One small model of each family, with true parameters, for the tests of batches."""

from typing import NamedTuple

import pandas as pd

import lmjax as lm

DAYS = pd.date_range("2015-01-05", periods=800)
GARCH = {"omega": 0.05, "alpha1": 0.1, "beta1": 0.85}


class Family(NamedTuple):
    model: lm.Model
    params: dict
    inputs: dict

    def simulate(self, paths, seed=0, **options):
        return lm.simulate(self.model, self.params, DAYS, paths, seed, **self.inputs, **options)


def _cycles(*names):
    return {f"{wave}_{name}": 0.2 for name in names for wave in ("cos", "sin")}


_REGIMES = lm.simulate_regimes([[0.95, 0.05], [0.1, 0.9]], DAYS, seed=1)
_JUMPS = {"jump_prob": 0.08, "jump_mean": 3.0, "jump_sd": 4.0}

FAMILIES = {
    "garch": Family(lm.models.garch(errors="t"), {"mu": 0.1, "nu": 6.0} | GARCH, {}),
    "periodic": Family(
        lm.models.periodic_sarfima_garch(ar=1, calendar=(), variance_calendar=()),
        {"ar1": 0.6, "const": 0.5, "D": 0.15, "log_scale": 0.0, "nu": 6.0} | GARCH,
        {},
    ),
    "switching": Family(
        lm.models.rs_sarfima(ar=1, season=7, deseasonalize=True),
        {"mu": 0.0, "d[0]": 0.2, "d[1]": 0.4, "ar1": -0.3, "sar1": 0.2, "sigma2[0]": 1.0, "sigma2[1]": 2.0},
        {"regimes": _REGIMES},
    ),
    "jumps": Family(
        lm.models.ar_garch_jump(garch=False, jumps="constant"),
        {"mu": 30.0, "trend": 0.0, "weekday": 2.0, "ar1": 0.7, "sigma2": 1.0}
        | _cycles("year", "half_year")
        | _JUMPS,
        {},
    ),
    "whittle": Family(lm.models.arfima(ar=1), {"d": 0.3, "ar1": -0.3, "sigma2": 1.0}, {}),
    "exact": Family(lm.models.arfima(likelihood="exact"), {"mu": 1.0, "d": 0.3, "sigma2": 1.0}, {}),
    "arfima_garch": Family(lm.models.arfima_garch(), {"mu": 0.0, "d": 0.3} | GARCH, {}),
    "weekly": Family(
        lm.models.weekly_arch(scale=True),
        {"const": 0.0, "ar1": -0.2, "ar2": -0.1, "omega": 0.45, "alpha1": 0.3, "nu": 7.0}
        | _cycles("week", "half_week"),
        {},
    ),
}
