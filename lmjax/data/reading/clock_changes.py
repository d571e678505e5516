"""Placing local times on the real time line, so that a clock change loses and invents no price."""

import re

import numpy as np
import pandas as pd

from lmjax.data.reading.intervals import Intervals
from lmjax.data.reading.options import Options, note, warn
from lmjax.data.reading.stamps import REPEATED
from lmjax.data.reading.steps import DAY, HOUR
from lmjax.data.reading.tables import Table
from lmjax.data.reading.zones import (
    MARKET_ZONES,
    ZONE_NAME,
    hinted_zones,
    stated_offset,
    stated_zones,
    zone_of_offsets,
)
from lmjax.exceptions import InputError


def place_in_time(
    table: Table, clocks: list[Intervals], series: pd.Series, values: pd.DataFrame, options: Options
) -> pd.Series:
    """Each row's start: zone-aware if a zone is known, and NaT for a blank row at no real time."""
    clock = clocks[0]
    table.report["timezone"] = None
    if clock.is_daily:
        return clock.starts
    # A title with a time in it says when the file was made, and on which clock.
    title = " ".join(cell for cell in table.title if not re.search(r"\d:\d", cell))
    stated = stated_zones(clocks[-1].zone_words) or stated_zones(
        " ".join(re.findall(rf"{ZONE_NAME}|\b[A-Z]{{3,4}}\b", title))
    )
    hinted = hinted_zones(" ".join([*table.title, *table.header]))
    if clock.rows["utc_offset"].isna().all() and not stated and not options.timezone:
        clock.rows["utc_offset"] = np.nan if (offset := stated_offset(title)) is None else offset
    if clock.rows["utc_offset"].notna().all():
        instants = clock.starts - pd.to_timedelta(clock.rows["utc_offset"], unit="s")
        table.report["timezone"] = options.timezone or _local_zone(instants, clocks[-1], stated + hinted)
        return instants.dt.tz_localize("UTC").dt.tz_convert(table.report["timezone"])

    rows = clock.rows.assign(
        start=clock.starts,
        series=series.groupby([series, table.origin["source"]]).ngroup(),
        priced=values.notna().any(axis=1),
        nonzero=values.fillna(0).any(axis=1),
    )
    rows["is_second"] = _is_second(rows)
    zone = options.timezone or _infer_zone(table, rows, clock, stated, hinted)
    table.report["timezone"] = zone
    starts, _ = _localize(rows, clock, zone)
    if (lost := starts.isna() & rows["nonzero"]).any():
        row = lost.idxmax()
        stamp = " ".join(table.cells[name][row] for name in clock.names)
        where = f"in {zone}" if zone else "on any clock that fits the other rows"
        raise table.error(
            row,
            f"{stamp!r} has a price, but there is no such time {where}. Set timezone to the file's clock "
            "(winter time all year is a zone such as 'Etc/GMT-1'), or check stamps and minutes.",
        )
    if (starts.isna() & rows["priced"]).any():
        note(table.report, "Left out zeros that stand in for an hour that did not exist.")
    return starts


def _local_zone(instants: pd.Series, local: Intervals, preferred: tuple[str, ...]) -> str:
    if (local.rows["utc_offset"] == 0).all():
        return "UTC"
    # Counted periods part from the wall clock at a change, but not before it.
    usable = local.rows["seconds"] < (HOUR if local.is_counted else np.inf)
    usable |= not usable.any()
    offsets = (local.starts - instants).dt.total_seconds()
    # Areas on different clocks have only UTC in common.
    if offsets[usable].groupby(instants[usable]).nunique().mean() > 1.1:
        return "UTC"
    if zone := zone_of_offsets(instants[usable], offsets[usable], preferred):
        return zone
    raise InputError(f"The local times in column {local.names[0]!r} fit no time zone. Set timezone.")


def _is_second(rows: pd.DataFrame) -> pd.Series:
    """Whether a row is the later of two with one local time: by their marks, or else the file's order."""
    direction = np.sign(rows.groupby(["series", "day"])["seconds"].diff()).groupby(rows["series"])
    position = pd.Series(rows.index, rows.index) * np.where(direction.transform("sum") < 0, -1, 1)
    same_time = rows.assign(position=position).sort_values(["mark", "position"]).groupby(["series", "start"])
    size = same_time["mark"].transform("size")
    later = (2 * same_time.cumcount() >= size).reindex(rows.index)
    return later | ((size.reindex(rows.index) == 1) & (rows["mark"] == REPEATED))


def _localize(rows: pd.DataFrame, clock: Intervals, zone: str | None) -> tuple[pd.Series, int]:
    """The starts in `zone`, and the number of rows that needed an unusual convention.

    Exchanges label a day with a clock change in three ways, and each day takes the first that fits best:
    the wall clock at the start, the wall clock at the end, or the time elapsed since midnight.
    """
    on_clock = rows["start"].where(rows["seconds"] < DAY)
    if zone is None:
        return on_clock, 0

    def wall(times: pd.Series) -> pd.Series:
        return times.dt.tz_localize(zone, ambiguous=~rows["is_second"].to_numpy(), nonexistent="NaT")

    def midnight(days: pd.Series) -> pd.Series:
        return days.dt.tz_localize(zone, ambiguous=np.ones(len(days), bool), nonexistent="shift_forward")

    step = pd.to_timedelta(rows["step"], unit="s")
    conventions = [wall(on_clock)]
    if clock.stamps == "end":
        conventions.append(wall(on_clock + step) - step)
    if clock.is_counted or (rows["seconds"] >= DAY).any():
        elapsed = midnight(rows["day"]) + pd.to_timedelta(rows["seconds"], unit="s")
        conventions.append(elapsed.where(elapsed < midnight(rows["day"] + pd.Timedelta(days=1))))
    costs = [_misfits(rows, starts).groupby(rows["day"]).transform("sum") for starts in conventions]
    choice = np.argmin(costs, axis=0)
    starts = conventions[0]
    for number, other in enumerate(conventions[1:], 1):
        starts = starts.mask(choice == number, other)
    return starts, int((choice == 1).sum()) if clock.stamps == "end" else 0


def _misfits(rows: pd.DataFrame, starts: pd.Series) -> pd.Series:
    """Which priced rows have no time, or share theirs with an earlier row of the series."""
    placed = rows[["series"]].assign(start=starts)[rows["priced"] & starts.notna()]
    repeats = placed.duplicated().reindex(rows.index, fill_value=False)
    return repeats.astype(float) + starts.isna() * (rows["nonzero"] + 0.01 * rows["priced"])


def _infer_zone(
    table: Table, rows: pd.DataFrame, clock: Intervals, stated: tuple[str, ...], hinted: tuple[str, ...]
) -> str | None:
    """The zone that leaves the fewest misfits and gaps. None, if a clock that never changes does as well."""
    rows = rows[rows["priced"]]
    outcomes: dict[str | None, tuple[int, int]] = {}

    def faults(zone: str | None) -> tuple[int, int]:
        if zone not in outcomes:
            starts, unusual = _localize(rows, clock, zone)
            placed = rows.assign(start=starts).dropna(subset="start").drop_duplicates("start")
            placed = placed.sort_values("start")
            gaps = (-placed["start"].diff(-1).dt.total_seconds() > placed["step"]).sum()
            outcomes[zone] = (1000 * int(_misfits(rows, starts).sum()) + int(gaps), unusual)
        return outcomes[zone]

    if stated:
        best = min(stated, key=lambda zone: faults(zone)[0])
        if faults(best)[0] < 1000 or faults(best)[0] <= faults(None)[0]:
            return best
        note(table.report, f"The file names {best}, but its hours do not follow that clock.")
    if faults(None)[0] == 0:
        return None
    least = min(map(faults, (*hinted, *MARKET_ZONES)))
    for zone in (None, *hinted):
        if faults(zone)[0] <= least[0]:
            return zone
    fitting = [zone for zone in MARKET_ZONES if faults(zone) == least]
    if len(fitting) > 1:
        message = (
            f"The clock changes in {table.origin['source'][0]} fit {', '.join(fitting)} alike, and the first "
            "is used. Local days are right in each, but UTC times may be hours off. Set timezone."
        )
        warn(table.report, message)
    return fitting[0]
