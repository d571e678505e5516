"""The distribution of future values, labelled by the time that they are for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from lmjax.data.transforms import inverse
from lmjax.exceptions import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Outlook(Protocol):
    """Where a forecast's numbers come from. Closed forms are NaN at the steps that have none."""

    def paths(self) -> np.ndarray: ...
    def mean(self) -> np.ndarray: ...
    def variance(self) -> np.ndarray: ...
    def quantiles(self, levels: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class PathsOnly:
    """An outlook that has nothing but paths, a row for each step."""

    values: np.ndarray

    def paths(self) -> np.ndarray:
        return self.values

    def mean(self) -> np.ndarray:
        return np.full(len(self.values), np.nan)

    variance = mean

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        return np.full((len(self.values), len(levels)), np.nan)


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Each figure is in closed form where the model has one, and is otherwise taken from `paths`."""

    index: pd.Index
    history: pd.Series
    _outlook: Outlook

    @cached_property
    def paths(self) -> pd.DataFrame:
        """Simulated futures: a row for each time, and a column for each path."""
        return pd.DataFrame(self._outlook.paths(), self.index).rename_axis(columns="path")

    @cached_property
    def mean(self) -> pd.Series:
        return pd.Series(
            self._completed(self._outlook.mean(), lambda y: y.mean(axis=1)), self.index, name="mean"
        )

    @cached_property
    def variance(self) -> pd.Series:
        """The variance of y given the sample, which is that of the forecast error."""
        values = self._completed(self._outlook.variance(), lambda y: y.var(axis=1, ddof=1))
        return pd.Series(values, self.index, name="variance")

    @cached_property
    def median(self) -> pd.Series:
        return self.quantile(0.5).rename("median")

    def quantile(self, q: float | Sequence[float]) -> Any:
        """A Series for one level between 0 and 1, or a DataFrame with a column for each of several."""
        levels = _levels(q)
        values = self._completed(self._outlook.quantiles(levels), lambda y: np.quantile(y, levels, axis=1).T)
        table = pd.DataFrame(values, self.index, levels)
        return table if np.ndim(q) else table.iloc[:, 0]

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        tail = (1 - _levels(level)[0]) / 2
        return self.quantile([tail, 1 - tail]).set_axis(["lower", "upper"], axis=1)

    def value_at_risk(self, q: float = 0.05) -> pd.Series:
        """The q-quantile, in the units and with the sign of y: 0.05 for a seller's risk, 0.95 for a buyer's."""
        return self.quantile(q).rename("value_at_risk")

    def expected_shortfall(self, q: float = 0.05) -> pd.Series:
        """The mean of the paths beyond the q-quantile: below it if q < 0.5, and above it otherwise."""
        level = _levels(q)[0]
        ordered = np.sort(self.paths.to_numpy(), axis=1)[:, :: 1 if level < 0.5 else -1]
        size = min(level, 1 - level) * ordered.shape[1]
        if size < 1 - 1e-9:
            raise InputError(
                f"No path of {ordered.shape[1]} lies beyond the {level:g} quantile. Raise paths=."
            )
        weights = np.clip(size - np.arange(ordered.shape[1]), 0, 1) / size
        return pd.Series(ordered @ weights, self.index, name="expected_shortfall")

    def average(self, start: Any = None, end: Any = None) -> Forecast:
        """The forecast of the average over a delivery period, both ends included, as one row.

        Call `prices` first if y is transformed: the average log price is not the log of the average.
        """
        for label in (start, end):
            if label is not None and label not in self.index:
                raise InputError(
                    f"{label} is not in the forecast, which runs from {self.index[0]} to {self.index[-1]}. "
                    "Choose a delivery period inside it, or a longer horizon."
                )
        period = self.paths.loc[start:end]
        if period.empty:
            raise InputError(f"The delivery period from {start} to {end} is empty. Put its start first.")
        return Forecast(
            period.index[:1], self.history, PathsOnly(period.to_numpy().mean(axis=0, keepdims=True))
        )

    def prices(self, transform: str = "log", scale: float = 1.0) -> Forecast:
        """The forecast of prices when y is their "log" or "asinh", by undoing that on every path.

        With t errors the mean price does not exist and its estimate is erratic: prefer the median.
        """
        undo = inverse(transform, scale)
        history = pd.Series(undo(self.history.to_numpy()), self.history.index, name=self.history.name)
        with np.errstate(over="ignore"):
            return Forecast(self.index, history, PathsOnly(undo(self.paths.to_numpy())))

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        return pd.concat([self.mean, self.median, self.variance, self.interval(level)], axis=1)

    def plot(self, history: int | None = None) -> Figure:
        """The fan chart, after the last `history` observations."""
        from lmjax.plots import forecast_fan

        return forecast_fan(self, history)

    def __repr__(self) -> str:
        return repr(self.to_frame())

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(max_rows=60)

    def _completed(self, closed: np.ndarray, statistic: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        missing = np.isnan(closed)
        return np.where(missing, statistic(self.paths.to_numpy()), closed) if missing.any() else closed


def _levels(q: Any) -> np.ndarray:
    levels = np.atleast_1d(np.asarray(q, float))
    if not ((levels > 0) & (levels < 1)).all():
        raise InputError(f"A probability must lie strictly between 0 and 1, not {q!r}. Write 5% as 0.05.")
    return levels
