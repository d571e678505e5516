"""Deterministic regressors made from dates."""

from collections.abc import Iterable

import numpy as np

from lmjax.data.sample import Columns, Sample
from lmjax.data.timeline import MONTHS
from lmjax.exceptions import InputError

CYCLE_DAYS = {"year": 365.25, "half_year": 182.625, "week": 7.0, "half_week": 3.5}
SEASONS_OF_YEAR = ("winter", "spring", "summer", "fall")
_TERMS = (*CYCLE_DAYS, "trend", "weekday", "months")


def checked_terms(terms: str | Iterable[str]) -> tuple[str, ...]:
    terms = (terms,) if isinstance(terms, str) else tuple(terms)
    if unknown := [term for term in terms if term not in _TERMS]:
        raise InputError(f"Unknown calendar term {unknown[0]!r}. Choose from {', '.join(_TERMS)}.")
    return terms


def is_weekly(terms: Iterable[str]) -> bool:
    return any("week" in term for term in terms)


def calendar_columns(terms: Iterable[str], sample: Sample) -> Columns:
    """Columns for each term, τ being days since 1970-01-01 on the wall clock.

    A cycle gives cos and sin of 2πτ/period; `trend` is (τ − first τ)/365.25; `weekday` is 1 from
    Monday to Friday; `months` gives a dummy for each month but January.
    """
    timeline = sample.timeline
    columns: Columns = {}
    for term in terms:
        if term in CYCLE_DAYS:
            angle = 2 * np.pi * (timeline.days % CYCLE_DAYS[term]) / CYCLE_DAYS[term]
            columns |= {f"cos_{term}": np.cos(angle), f"sin_{term}": np.sin(angle)}
        elif term == "trend":
            columns[term] = (timeline.days - sample.origin) / CYCLE_DAYS["year"]
        elif term == "weekday":
            columns[term] = 1.0 * (timeline.clock("The weekday dummy").day_of_week < 5)
        else:
            month = timeline.clock("A model with month dummies").month.to_numpy()
            columns |= {f"month[{MONTHS[number - 1]}]": 1.0 * (month == number) for number in range(2, 13)}
    return columns


def season_of_year(sample: Sample) -> np.ndarray:
    """Positions in SEASONS_OF_YEAR; winter is December to February."""
    return sample.timeline.clock("A seasonal jump probability").month.to_numpy() % 12 // 3
