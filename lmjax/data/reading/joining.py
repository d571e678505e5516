"""Putting rows, sheets and files together. Repeats must agree."""

import numpy as np
import pandas as pd

from lmjax.data.reading.options import Report
from lmjax.data.reading.tables import Table
from lmjax.exceptions import InputError


def stack_alike(tables: list[Table]) -> list[Table]:
    """Stack tables of one form, so that one file's dates and clock changes settle those of the others."""
    groups: dict[tuple, list[Table]] = {}
    for table in tables:
        groups.setdefault((tuple(table.cells), table.report.get("separator")), []).append(table)
    return [
        Table(
            pd.concat([table.cells for table in group], ignore_index=True),
            pd.concat([table.origin for table in group], ignore_index=True),
            group[0].header,
            group[0].title,
            merge_reports([table.report for table in group]),
        )
        for group in groups.values()
    ]


def spread(table: Table, starts: pd.Series, series: pd.Series, values: pd.DataFrame) -> pd.DataFrame:
    """One row for each start, and one column for each measure and series."""
    placed = starts.notna()
    groups = values[placed].groupby([starts[placed], series[placed]])
    earlier = groups.transform("first")
    clashes = (values[placed].notna() & (values[placed] != earlier)).any(axis=1)
    if clashes.any():
        row = clashes.idxmax()
        first = ((starts == starts[row]) & (series == series[row])).idxmax()
        raise table.error(
            row,
            f"{f'{series[row]} {starts[row]}'.strip()} has other values than on line "
            f"{table.origin['line'][first]} of {table.origin['source'][first]}. Remove one of the rows, or "
            "set area (the column that tells series apart), time (the date and hour columns) or timezone.",
        )
    return groups.first().unstack()


def join(frames: list[pd.DataFrame], sources: list[str]) -> pd.DataFrame:
    """The union of the frames' times and columns, in the first frame's zone."""
    joined = frames[0]
    for frame, source in zip(frames[1:], sources[1:], strict=True):
        if _kind(frame.index) != _kind(joined.index):
            raise InputError(
                f"Cannot join {sources[0]}, which has {_kind(joined.index)}, and {source}, which has "
                f"{_kind(frame.index)}. Read them apart, or set timezone, or sheet in a workbook."
            )
        if getattr(frame.index, "tz", None):
            frame = frame.tz_convert(joined.index.tz)
        columns = joined.columns.union(frame.columns, sort=False)
        old, new = joined.align(frame)
        rows, places = np.nonzero((old.notna() & new.notna() & (old != new)).to_numpy())
        if len(rows):
            row, place = rows[0], places[0]
            raise InputError(
                f"{source} gives {new.iat[row, place]} for {old.columns[place]!r} at {old.index[row]}, but "
                f"an earlier table gives {old.iat[row, place]}. Read them apart, or set sheet in a workbook."
            )
        joined = old.fillna(new)[columns]
    return joined.sort_index()


def _kind(index: pd.Index) -> str:
    if not isinstance(index, pd.DatetimeIndex):
        return "no dates"
    if index.tz is not None:
        return "times in a known zone"
    return "daily dates" if index.is_normalized else "times in no known zone"


def merge_reports(reports: list[Report]) -> Report:
    """One report. A decision that differs between the tables becomes a list."""
    merged: Report = {}
    for key in dict.fromkeys(key for report in reports for key in report):
        found = [report[key] for report in reports if key in report]
        if key == "columns":
            merged[key] = {name: header for columns in found for name, header in columns.items()}
            continue
        flat = [item for value in found for item in (value if isinstance(value, list) else [value])]
        distinct = list(dict.fromkeys(flat))
        merged[key] = distinct if key == "notes" or len(distinct) > 1 else distinct[0]
    return merged
