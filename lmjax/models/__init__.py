"""Ready-made models. Each function returns an `lm.Model`."""

from lmjax.models.presets import (
    ar_garch_jump,
    arfima,
    arfima_garch,
    garch,
    periodic_sarfima_garch,
    rs_sarfima,
    weekly_arch,
)

__all__ = [
    "ar_garch_jump",
    "arfima",
    "arfima_garch",
    "garch",
    "periodic_sarfima_garch",
    "rs_sarfima",
    "weekly_arch",
]
