"""The band of low frequencies that the semiparametric estimators of d work on."""

from __future__ import annotations

from numpy.typing import ArrayLike

from lmjax.exceptions import InputError
from lmjax.stats.inputs import Floats, number_between, standardised, varying_values, whole_number
from lmjax.stats.spectrum import ordinates

FEWEST = 4


def low_frequencies(
    y: ArrayLike, power: float | None, m: int | None, default_power: float
) -> tuple[Floats, Floats]:
    """The checked values of y, and the first m periodogram ordinates of y standardised."""
    values = varying_values(y, "y", 16)
    n = len(values)
    if m is None:
        power = number_between(default_power if power is None else power, "power", 0, 1)
        m = int(n**power + 1e-9)  # 1000 ** (1/3) falls just short of 10
        if not FEWEST <= m <= (n - 1) // 2:
            raise InputError(
                f"power={power:g} gives {m} frequencies, but with {n} values there must be {FEWEST} to "
                f"{(n - 1) // 2}. Change power or pass a longer series."
            )
    elif power is not None:
        raise InputError("power and m both set the bandwidth. Pass only one of them.")
    band = ordinates(standardised(values), whole_number(m, "m", FEWEST, (n - 1) // 2))
    # The ordinates of a unit-variance series average 1, so these are rounding error.
    if band.min() < 1e-24:
        raise InputError(
            "The periodogram of y is zero at a low frequency, as for an exact cycle, so d is not "
            "defined. Pass data with random variation."
        )
    return values, band
