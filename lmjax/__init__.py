"""A JAX likelihood engine for long-memory and volatility models of electricity prices."""

import importlib
from types import ModuleType

from lmjax import models, parts, stats
from lmjax.data.daily import daily
from lmjax.data.reading import read_prices
from lmjax.data.regimes import congestion
from lmjax.data.seasonal import SeasonalDummies, VolatilityScaling
from lmjax.data.spikes import replace_spikes
from lmjax.data.transforms import asinh, log
from lmjax.exceptions import ConvergenceWarning, InputError, LmjaxWarning
from lmjax.models.model import Model
from lmjax.results.fit import Fit
from lmjax.results.forecast import Forecast
from lmjax.results.hypotheses import lr_test
from lmjax.running.compiling import enable_cache
from lmjax.version import __version__
from lmjax.workflows.fitting import fit, load
from lmjax.workflows.simulating import simulate, simulate_regimes


def __getattr__(name: str) -> ModuleType:
    """`lm.plots` imports matplotlib, so it waits until it is used."""
    if name == "plots":
        return importlib.import_module("lmjax.plots")
    raise AttributeError(f"module 'lmjax' has no attribute {name!r}")
