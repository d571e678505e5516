"""Calendar labels, and the constants, trends and seasonal dummies of the unit-root regressions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lmjax.exceptions import InputError
from lmjax.stats.inputs import Floats, dates_of, one_of, whole_number

Seasonal = str | int | Sequence[str | int] | None

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
TRENDS = {"n": "no constant", "c": "constant", "ct": "constant and trend"}


def calendar_field(y: ArrayLike, field: str) -> NDArray[np.int64]:
    """The hour, weekday, month or year of each observation, on the index's own wall clock."""
    dates = dates_of(y)
    if dates is None:
        raise InputError(f"Grouping by {field} needs the dates of y. Pass a Series with a DatetimeIndex.")
    return np.asarray(getattr(dates, "day_of_week" if field == "weekday" else field), dtype=np.int64)


def deterministic_terms(y: ArrayLike, n: int, trend: str, seasonal: Seasonal) -> Floats:
    """A column for the constant, the trend and every season but the first of each cycle."""
    one_of(trend, "trend", TRENDS)
    columns = [np.empty((n, 0))]
    if trend != "n":
        columns.append(np.ones((n, 1)))
    if trend == "ct":
        columns.append(np.linspace(-1, 1, n)[:, None])
    for cycle in _cycles(seasonal):
        if trend == "n":
            raise InputError("Seasonal dummies imply a constant. Use trend='c' or trend='ct' with them.")
        if isinstance(cycle, str):
            seasons = calendar_field(y, one_of(cycle, "seasonal", ("hour", "weekday", "month")))
        else:
            seasons = np.arange(n) % whole_number(cycle, "seasonal", 2, n // 2)
        columns.append((seasons[:, None] == pd.unique(seasons)[1:]).astype(float))
    return np.hstack(columns)


def describe_terms(trend: str, seasonal: Seasonal) -> str:
    cycles = (cycle if isinstance(cycle, str) else f"period-{cycle}" for cycle in _cycles(seasonal))
    return ", ".join([TRENDS[trend], *(f"{cycle} dummies" for cycle in cycles)])


def _cycles(seasonal: Seasonal) -> list[str | int]:
    if seasonal is None:
        return []
    if isinstance(seasonal, str) or not isinstance(seasonal, Iterable):
        return [seasonal]
    return list(dict.fromkeys(seasonal))
