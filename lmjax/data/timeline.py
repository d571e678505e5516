"""The time axis of a sample: its step, its gaps, its calendar and its continuation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from lmjax.exceptions import InputError

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
DAY = pd.Timedelta(days=1)
_EPOCH = np.datetime64("1970-01-01")
# An exchange closes for ten days at most; a longer break in a business-day series is lost data.
_LONGEST_CLOSURE = pd.Timedelta(days=11)
_LOOKS_LIKE_A_DATE = r"\s*(\d{1,4}[-./ ]+\w{1,9}|[^\W\d]{3,9}[-./ ]+\d{1,2})[-./, ]+\d{1,4}"

Step: TypeAlias = pd.Timedelta | pd.offsets.BaseOffset | None


@dataclass(frozen=True, eq=False)
class Timeline:
    """An index without gaps. `step` is None when the index holds no dates."""

    index: pd.Index
    step: Step = None

    def __len__(self) -> int:
        return len(self.index)

    @property
    def dated(self) -> bool:
        return self.step is not None

    @property
    def within_day(self) -> bool:
        return isinstance(self.step, pd.Timedelta) and self.step < DAY

    @cached_property
    def days(self) -> np.ndarray:
        """τ: days since 1970-01-01 on the wall clock, or the row number when there are no dates."""
        if not self.dated:
            return np.arange(len(self), dtype=float)
        return (wall_clock(self.index).to_numpy() - _EPOCH) / np.timedelta64(1, "D")

    def has_step_of(self, other: "Timeline") -> bool:
        """Business days count as days."""
        mine, theirs = (DAY if isinstance(t.step, pd.offsets.BusinessDay) else t.step for t in (self, other))
        return bool(mine == theirs)

    def clock(self, needed_by: str) -> pd.DatetimeIndex:
        if not self.dated:
            raise InputError(
                f"{needed_by} needs dates, and y has none. Pass y as a pandas Series with a DatetimeIndex."
            )
        return wall_clock(self.index)

    def seasons(self, period: int) -> tuple[np.ndarray, tuple[str, ...]]:
        """Each row's place in a cycle of `period` steps, and the labels of the places."""
        numbers = tuple(map(str, range(period)))
        if not self.dated or period == 1:
            return np.arange(len(self)) % period, numbers
        clock, step = wall_clock(self.index), self.step
        if isinstance(step, pd.offsets.BusinessDay):
            since_monday = np.busday_count(_EPOCH + 4, clock.to_numpy().astype("datetime64[D]"))
            return since_monday % period, WEEKDAYS[:5] if period == 5 else numbers
        if not isinstance(step, pd.Timedelta):
            months = (clock.year * 12 + clock.month - 1).to_numpy()
            apart = months[1] - months[0]
            return months // apart % period, MONTHS if (period, apart) == (12, 1) else numbers
        if period == 7 and step != DAY:
            raise InputError(
                f"period=7 means weekdays, but y has a step of {step}. Make daily values with lm.daily, "
                "or set period to the number of steps in the cycle (24 for hourly data)."
            )
        steps_since_monday = ((clock - pd.Timestamp("1970-01-05")) // step).to_numpy()
        return steps_since_monday % period, WEEKDAYS if period == 7 else numbers

    def extended(self, steps: int) -> "Timeline":
        """This timeline followed by the next `steps` points."""
        index = self.index
        if self.dated:
            future = _grid(index[-1:], self.step, periods=steps + 1)[1:]
        elif index.dtype.kind in "iu" and len(strides := np.unique(np.diff(index))) == 1 and strides[0] > 0:
            future = pd.Index(index[-1] + strides[0] * np.arange(1, steps + 1))
        else:
            future = pd.RangeIndex(len(index), len(index) + steps)
        return Timeline(index.append(future).rename(index.name), self.step)


def has_dates(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def with_dates(index: pd.Index) -> pd.Index:
    """The index itself, or a DatetimeIndex if it holds date objects or ISO dates as text."""
    if isinstance(index, pd.MultiIndex):
        raise InputError("The index has several levels. Keep only the dates, as with .droplevel or .xs.")
    if has_dates(index) or index.inferred_type not in ("date", "datetime", "string"):
        return index
    try:
        return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"), name=index.name)
    except (ValueError, TypeError):
        if index.astype(str).str.match(_LOOKS_LIKE_A_DATE).all():
            raise InputError(
                f"The index holds dates as text, such as {index[0]!r}, in a form that could be misread. "
                "Convert it with pd.to_datetime(index, format=...), or read the file with lm.read_prices."
            ) from None
        return index


def wall_clock(index: pd.Index) -> pd.DatetimeIndex:
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index if index.tz is None else index.tz_localize(None)


def complete_timeline(index: pd.Index, week: int | None = None) -> Timeline:
    """The timeline from the first to the last of these sorted, distinct dates.

    `week` is the number of days a week that a model's calendar needs. Without it, a series that
    never falls on a weekend counts as business days, and its public holidays are no gaps.
    """
    if not has_dates(index):
        return Timeline(index)
    step = _step_of(index)
    if isinstance(step, pd.offsets.BusinessDay):
        if week is None:
            return Timeline(_with_long_breaks(index, step), step)
        step = step if week == 5 else DAY
    elif isinstance(step, pd.Timedelta) and (_spacings(index, step) == step).all():
        return Timeline(index, step)
    grid = _grid(index, step)
    if len(strays := index.difference(grid)):
        raise InputError(
            f"y's dates are mostly {step} apart, but {listed(strays)} fall between those steps. "
            "Resample y to one step (lm.daily does so for days), or convert it to its own time zone."
        )
    return Timeline(grid.rename(index.name), step)


def listed(labels: Sequence[Any] | pd.Index, most: int = 8) -> str:
    """The first few labels as text, and how many more there are."""
    shown = pd.Index(labels[:most]).astype(str)
    return ", ".join(shown) + (f" and {len(labels) - most} more" if len(labels) > most else "")


def span_of(index: pd.Index) -> str:
    return " to ".join(index[[0, -1]].astype(str))


def _spacings(index: pd.Index, step: pd.Timedelta) -> np.ndarray:
    """Days are counted on the wall clock, shorter steps in elapsed time."""
    elapsed = step < DAY and getattr(index, "tz", None) is not None
    return np.diff((index.tz_convert(None) if elapsed else wall_clock(index)).values)


def _step_of(index: pd.Index) -> Step:
    clock = wall_clock(index)
    if len(clock) < 2:
        return DAY
    differences = np.diff(clock.values)
    if (differences == differences[0]).all():
        return pd.Timedelta(differences[0])
    spacings, counts = np.unique(differences, return_counts=True)
    step = pd.Timedelta(spacings[counts.argmax()])
    if step >= 28 * DAY:
        months = round(step / (30.44 * DAY))
        for anchored in (pd.offsets.MonthEnd, pd.offsets.BusinessMonthEnd, pd.offsets.BusinessMonthBegin):
            if all(map(anchored().is_on_offset, clock)):
                return anchored(months)
        return pd.DateOffset(months=months)
    if step == DAY and clock[-1] - clock[0] >= 7 * DAY and (clock.day_of_week < 5).all():
        return pd.offsets.BusinessDay()
    return step


def _grid(index: pd.Index, step: Step, periods: int | None = None) -> pd.Index:
    clock = wall_clock(index)
    zone = getattr(index, "tz", None)
    elapsed = zone is not None and isinstance(step, pd.Timedelta) and step < DAY
    ends = index if elapsed else clock
    grid = pd.date_range(ends[0], None if periods else ends[-1], periods, freq=step, unit=clock.unit)
    if isinstance(index, pd.PeriodIndex):
        return grid.to_period(index.freq)
    if zone is None or elapsed:
        return grid
    return grid.tz_localize(zone, ambiguous=np.ones(len(grid), bool), nonexistent="shift_forward")


def _with_long_breaks(index: pd.Index, step: Step) -> pd.Index:
    complete = index
    for before in np.flatnonzero(_spacings(index, DAY) > _LONGEST_CLOSURE):
        complete = complete.union(_grid(index[before : before + 2], step))
    return complete
