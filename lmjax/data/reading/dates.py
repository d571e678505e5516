"""A column of stamps as calendar days and clock readings, with the order of day and month settled."""

import re

import numpy as np
import pandas as pd

from lmjax.data.reading.options import Options
from lmjax.data.reading.stamps import Clock, Date, parse_clock, parse_stamp
from lmjax.data.reading.tables import Table


def read_stamps(table: Table, name: str) -> pd.DataFrame:
    """The fields of `Date` and `Clock` for each row."""
    codes, texts = pd.factorize(table.cells[name])
    records = []
    for code, text in enumerate(texts):
        if (stamp := parse_stamp(text)) is None:
            raise table.error(int(np.argmax(codes == code)), f"{text!r} in column {name!r} is not a date.")
        records.append(stamp[0] + stamp[1])
    return pd.DataFrame(records, columns=[*Date._fields, *Clock._fields]).iloc[codes].reset_index(drop=True)


def read_clocks(table: Table, name: str) -> pd.DataFrame:
    """The fields of `Clock` for each row."""
    codes, texts = pd.factorize(table.cells[name])
    # Times such as 0030 lose their leading zeros when they are stored as numbers.
    is_hhmm = all(map(str.isdigit, texts)) and max(map(len, texts)) == 4
    clocks = [parse_clock(text.zfill(4) if is_hhmm else text) for text in texts]
    if None in clocks:
        row = int(np.argmax(codes == clocks.index(None)))
        raise table.error(row, f"{table.cells[name][row]!r} in column {name!r} is not an hour or a time.")
    return pd.DataFrame(clocks, columns=Clock._fields).iloc[codes].reset_index(drop=True)


def check_same_times(table: Table, stamps: list[str], rivals: list[str]) -> None:
    """The first of `stamps` must agree with its namesakes and `rivals`, which may date other prices."""
    first, *others = stamps

    def times(name: str) -> pd.DataFrame:
        fields = read_stamps(table, name)
        # The product is the same whichever of day and month is written first.
        return fields[["seconds"]].fillna(0).assign(date=fields["first"] * fields["second"])

    for name in others:
        is_namesake = re.sub(r" \(column \d+\)$|\.\d+$", "", name) == first
        # A column of weeks or months is no rival to one of days.
        is_rival = name in rivals and 2 * table.cells[name].nunique() > table.cells[first].nunique()
        if (is_namesake or is_rival) and (differs := (times(first) != times(name)).any(axis=1)).any():
            raise table.error(
                differs.idxmax(),
                f"columns {first!r} and {name!r} give different times. Set time to the one that dates the "
                "prices, or save tables that stand side by side as files of their own.",
            )


def calendar_days(
    table: Table, name: str, dates: pd.DataFrame, intraday: bool, options: Options
) -> pd.Series:
    """Each row's date, as a naive midnight."""
    is_open = dates["order"] != "known"
    readings = {False: _assemble(dates["year"], dates["first"], dates["second"])}
    readings[True] = readings[False].mask(is_open, _assemble(dates["year"], dates["second"], dates["first"]))
    dayfirst = False
    if is_open.any():
        dayfirst = _is_day_first(table, name, dates, readings, intraday, options)
        table.report["dayfirst"] = dayfirst
    days = readings[dayfirst]
    if days.isna().any():
        row = days.isna().idxmax()
        order = f" with dayfirst={dayfirst}" if is_open[row] else ""
        raise table.error(row, f"{table.cells[name][row]!r} in column {name!r} is not a date{order}.")
    if is_open.any() and not is_open.all():
        _check_not_swapped(table, name, dates, days, is_open)
    if is_open.all() and (dates["year"] < 100).all() and options.dayfirst is None:
        year_first = _assemble(dates["first"], dates["second"], dates["year"])
        if year_first.notna().all() and _span(year_first) < _span(days):
            raise table.error(
                0,
                f"{table.cells[name][0]!r} may have its year first. Write years with four digits, "
                "or set dayfirst if the year is last.",
            )
    return days


def _check_not_swapped(
    table: Table, name: str, dates: pd.DataFrame, days: pd.Series, is_open: pd.Series
) -> None:
    """A spreadsheet set to the other order converts the dates up to the 12th wrongly, and leaves the rest."""
    swapped = days.where(is_open, _assemble(dates["year"], dates["second"], dates["first"]))
    if swapped.notna().all() and swapped.diff().abs().sum() < days.diff().abs().sum() / 2:
        row = (swapped != days).idxmax()
        raise table.error(
            row,
            f"{table.cells[name][row]!r} seems to have its day and month swapped, as when a spreadsheet "
            "converts only some of the dates. Read the original file, or write all dates one way.",
        )


def _assemble(year: pd.Series, month: pd.Series, day: pd.Series) -> pd.Series:
    """NaT where there is no such date. Two-digit years are 1969 to 2068, as in POSIX."""
    year = year.mask(year < 100, year + np.where(year < 69, 2000, 1900))
    months = (12 * (year - 1970) + month - 1).to_numpy().astype("datetime64[M]")
    days = months + (day - 1).to_numpy().astype("timedelta64[D]")
    exists = month.between(1, 12) & (days.astype("datetime64[M]") == months)
    return pd.Series(days.astype("datetime64[us]")).where(exists)


def _span(days: pd.Series) -> int:
    return int((days.max() - days.min()).days) + 1


def _is_day_first(
    table: Table,
    name: str,
    dates: pd.DataFrame,
    readings: dict[bool, pd.Series],
    intraday: bool,
    options: Options,
) -> bool:
    if options.dayfirst is not None:
        return bool(options.dayfirst)
    if readings[True].count() != readings[False].count():
        return bool(readings[True].count() > readings[False].count())
    differ = (readings[True] != readings[False]) & readings[True].notna() & readings[False].notna()
    # Nobody writes the month first with dots.
    if not differ.any() or (dates["order"][differ] == ".").all():
        return True
    if "dd" in name.lower() and "mm" in name.lower():
        return name.lower().index("dd") < name.lower().index("mm")
    # Hours that run on from one day into the next settle it. Daily dates do not: they could be monthly.
    unbroken = [order for order, days in readings.items() if _span(days) == days.nunique() > 1]
    if intraday and len(unbroken) == 1:
        return unbroken[0]
    row = differ.idxmax()
    raise table.error(
        row,
        f"{table.cells[name][row]!r} can be {readings[True][row]:%d %B} or {readings[False][row]:%d %B}, "
        "and no other row settles it. Set dayfirst=True or dayfirst=False.",
    )
