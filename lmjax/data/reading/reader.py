"""`read_prices`: the steps of reading, in order."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lmjax.data.reading.clock_changes import place_in_time
from lmjax.data.reading.decoding import load_grids
from lmjax.data.reading.intervals import read_intervals
from lmjax.data.reading.joining import join, merge_reports, spread, stack_alike
from lmjax.data.reading.layout import check_one_kind, find_keys, is_identifier, name_columns, series_labels
from lmjax.data.reading.matrix import unfold
from lmjax.data.reading.options import Options, note
from lmjax.data.reading.tables import Table, find_table
from lmjax.data.reading.time_columns import add_title_date, find_time_columns, has_dates
from lmjax.data.reading.values import read_values
from lmjax.exceptions import InputError


def read_prices(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    encoding: str | None = None,
    separator: str | None = None,
    sheet: str | None = None,
    header: int | None = None,
    decimal: str | None = None,
    missing: str | None = None,
    time: str | None = None,
    dayfirst: bool | None = None,
    stamps: str | None = None,
    minutes: int | None = None,
    timezone: str | None = None,
    layout: str | None = None,
    area: str | None = None,
    value: str | None = None,
) -> pd.DataFrame:
    """Read one export, or several joined, into a float column for each area or series.

    The index holds interval starts, sorted and unique. It is zone-aware when the file states its zone
    or shows it by a second clock or a clock change. Daily dates are naive midnights. A file with only
    years has an integer index, and one with no time at all a RangeIndex.

    Every keyword is found from the file when left as None, and `frame.attrs["reading"]` gives what was
    found under the keyword's name. What the file leaves open is an InputError that names the keyword.

    Args:
        encoding: The text encoding, such as "cp1250".
        separator: The character between cells.
        sheet: The one sheet of a workbook to read. By default all that hold a table are joined.
        header: The line of the column names, counted from 1, or 0 if there is none.
        decimal: The decimal mark, "." or ",".
        missing: One more text that marks a missing value, such as "-999".
        time: The column of dates, or the date and hour columns as "Date,Hour".
        dayfirst: Whether 01/02/2024 is in February.
        stamps: Whether a time marks the "start" or the "end" of its interval.
        minutes: The length of an interval.
        timezone: The market's zone, such as "Europe/Oslo". Local times are taken to be in it, and
            times with a UTC offset are converted to it.
        layout: "wide" (a column for each area), "long" (a row for each) or "matrix" (a column for each hour).
        area: The column that names the series in a long file, or several as "Node,Type".
        value: The column that holds the price in a long file. It is named by area alone, and the
            other columns of numbers as "area column".
    """
    options = Options(
        encoding=encoding,
        separator=separator,
        sheet=sheet,
        header=header,
        decimal=decimal,
        missing=missing,
        time=time,
        dayfirst=dayfirst,
        stamps=stamps,
        minutes=minutes,
        timezone=timezone,
        layout=layout,
        area=area,
        value=value,
    )
    files = [Path(path).expanduser() for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    if not files:
        raise InputError("There is no file to read: the list of paths is empty.")
    tables = stack_alike([table for path in dict.fromkeys(files) for table in _tables(path, options)])
    frames = [_frame(table, options) for table in tables]
    zone = next(filter(None, (table.report.get("timezone") for table in tables)), None)
    for position, table in enumerate(tables):
        # A file with no clock change shows no zone, and takes that of the others.
        if zone not in (None, "UTC") and table.report.get("minutes") and not table.report["timezone"]:
            frames[position] = _frame(table, replace(options, timezone=zone))
    prices = join(frames, [table.origin["source"][0] for table in tables])
    report = merge_reports([table.report for table in tables])
    prices.attrs["reading"] = {
        "files": [path.name for path in files],
        **report,
        "notes": report.get("notes", []),
    }
    return prices


def _tables(path: Path, options: Options) -> list[Table]:
    found = {grid.source: find_table(grid, options) for grid in load_grids(path, options)}
    tables = [add_title_date(unfold(table, options)) for table in found.values() if table]
    # Beside a sheet of prices, a sheet with no dates is a cover or a legend.
    if len(tables) > 1:
        tables = [table for table in tables if has_dates(table)] or tables
    if not tables:
        raise InputError(
            f"{path.name} has no rows of numbers. It should be a table of prices as CSV, text or xlsx; "
            "if it is, set separator or encoding."
        )
    for source in sorted(found.keys() - {table.origin["source"][0] for table in tables}):
        note(tables[0].report, f"Left out {source}, which has no table of dated prices.")
    return tables


def _frame(table: Table, options: Options) -> pd.DataFrame:
    columns = find_time_columns(table, options)
    clocks = read_intervals(table, columns, options) if columns.stamps else []
    rest = [name for name in table.cells if name not in columns.consumed]
    named_keys = table.named("area", options.area) if options.area else []
    measures = [name for name in rest if name not in named_keys and not is_identifier(table, name)]
    values = read_values(table, measures, options)
    if values.columns.empty:
        raise InputError(f"{table.origin['source'][0]} has no column of prices among {list(table.cells)}.")

    labels = [name for name in rest if name not in values]
    keys = find_keys(table, labels, clocks[0].starts, options) if clocks else []
    series = series_labels(table, keys)
    if clocks:
        starts = place_in_time(table, clocks, series, values, options).dt.as_unit("us").rename("time")
        table.report["time"] = ",".join(clocks[0].names)
        if not clocks[0].is_daily:
            table.report["stamps"] = clocks[0].stamps
            table.report["minutes"] = round(clocks[0].rows["step"].mode().iloc[0] / 60)
    elif columns.year:
        starts = table.cells[columns.year].astype(float).astype(int)
        table.report["time"] = columns.year
    else:
        starts = pd.Series(table.cells.index)
        table.report["time"] = None
    table.report.setdefault("layout", "long" if keys else "wide")
    if keys:
        table.report["area"] = ",".join(keys)
    if unused := [name for name in labels if name not in keys and name in table.header]:
        note(table.report, f"Left out columns that hold no prices: {', '.join(unused)}.")
    if not options.area:
        check_one_kind(table, unused, series)

    wide = spread(table, starts, series, values)
    names = name_columns(table, sorted(series[starts.notna()].unique()), list(values), options)
    table.report["columns"] = {name: measure for (_, measure), name in names.items()}
    frame = wide[[(measure, area) for area, measure in names]].set_axis(list(names.values()), axis=1)
    return frame if table.report["time"] else frame.reset_index(drop=True)
