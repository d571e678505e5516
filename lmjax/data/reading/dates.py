"""A column of stamps as calendar days and clock readings, with the order of day and month settled."""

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
    clocks = [parse_clock(text) for text in texts]
    if None in clocks:
        row = int(np.argmax(codes == clocks.index(None)))
        raise table.error(row, f"{table.cells[name][row]!r} in column {name!r} is not an hour or a time.")
    return pd.DataFrame(clocks, columns=Clock._fields).iloc[codes].reset_index(drop=True)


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
    if is_open.all() and (dates["year"] < 100).all() and options.dayfirst is None:
        year_first = _assemble(dates["first"], dates["second"], dates["year"])
        if year_first.notna().all() and _span(year_first) < _span(days):
            raise table.error(
                0,
                f"{table.cells[name][0]!r} may have its year first. Write years with four digits, "
                "or set dayfirst if the year is last.",
            )
    return days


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
