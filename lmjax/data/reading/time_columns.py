"""Which columns tell the time, and the part that each plays."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import pandas as pd

from lmjax.data.reading.numbers import is_missing
from lmjax.data.reading.options import Options, note
from lmjax.data.reading.stamps import parse_clock, parse_stamp
from lmjax.data.reading.tables import Table
from lmjax.data.reading.zones import ABBREVIATIONS, ZONE_NAME, words
from lmjax.exceptions import InputError

HOUR_NAME = (
    r"\b(hours?|hr|he|h|hourending|stunde|ora|hora|heures?|uur|godzina|godz|hodina|tunti|timme|time|zeit)\b"
)
_PERIOD = r"\b(periodo?|periode|perioda|interval|sp|tp|quarter|okres|slot|uhrzeit|minutes?)\b"
_DATE = r"\b(date|datetime|timestamp|time|day|datum|data|dato|fecha|unix|epoch)\b"
_QUANTITY = r"price|preis|ahead|real|load|demand|volume|dispatch|\b(mwh?|eur|lmp)\b"
_BOOKKEEPING = r"\b(creat|updat|publi|modif|lastchanged|issued|download)"
_OFFSET = r"UTC|(UTC|GMT)[-+]\d\d?(:\d\d)?|[-+]\d\d:\d\d"
_YEAR, _MONTH, _DAY = _CALENDAR = (
    r"year|yr|yyyy|jahr|año|ano|anno|année|år|rok",
    r"month|mm|monat|mes|mese|mois|måned",
    r"day|dd|tag|día|dia|giorno|jour|dag",
)
# The periods in a day, with room for the clock changes, and their length in minutes.
PERIOD_MINUTES = {(23, 25): 60, (46, 50): 30, (92, 100): 15, (138, 150): 10, (276, 300): 5}


@dataclass
class TimeColumns:
    stamps: list[str] = field(default_factory=list)  # Dates, with or without a time.
    clocks: list[str] = field(default_factory=list)  # Times of day, hours and periods.
    flags: list[str] = field(default_factory=list)  # Daylight-saving flags and zone abbreviations.
    offset: str | None = None  # UTC offsets in a column of their own.
    year: str | None = None  # Years, or a count of the observations.
    consumed: set[str] = field(default_factory=set)  # All that are about time, used or not.


def says(pattern: str, names: list[str]) -> bool:
    return bool(re.search(pattern, words(" ".join(names))))


def is_calendar_name(name: str) -> bool:
    return bool(re.search(_DATE, words(name)) or re.fullmatch("|".join(_CALENDAR), words(name)))


def has_dates(table: Table) -> bool:
    return any(is_calendar_name(name) or _mostly(column, parse_stamp) for name, column in table.cells.items())


def add_title_date(table: Table) -> Table:
    """Give a report of one day's hours the date that stands above it."""
    titled = [cell for cell in table.title if parse_stamp(cell)]
    has_hours = any(re.fullmatch(HOUR_NAME, words(name)) for name in table.cells)
    if len(titled) == 1 and has_hours and not has_dates(table):
        table.cells["date in the title"] = titled[0]
    return table


def find_time_columns(table: Table, options: Options) -> TimeColumns:
    """Sort the columns by part. A date in another form is added to `table` as a column of ISO text."""
    chosen = table.named("time", options.time) if options.time else list(table.cells)
    found = TimeColumns(consumed=_attach_am_pm(table))
    for name in table.cells:
        _rewrite_serial_dates(table, name)
    stamps = [name for name, column in table.cells.items() if _mostly(column, parse_stamp)]
    found.stamps = [name for name in stamps if name in chosen and not table.cells[name].map(is_missing).any()]
    found.stamps = found.stamps or [name for name in stamps if name in chosen]
    found.stamps = [name for name in found.stamps if not re.search(_BOOKKEEPING, words(name))] or found.stamps
    if says("deliver", found.stamps):
        found.stamps = [
            name for name in found.stamps if says("deliver", [name]) or not says(r"auction|\btrad", [name])
        ]
    parts = _calendar_parts(table)
    if not found.stamps:
        _add_date(table, parts, found)
    found.consumed |= {*stamps, *filter(None, parts)}
    if not found.stamps:
        _check_undated(table, parts, found, options)
        return found
    for name, column in table.cells.items():
        if name in found.consumed:
            continue
        if all(re.fullmatch(_OFFSET, cell) for cell in column.unique()):
            found.offset = name
            found.consumed.add(name)
        elif re.search(r"\b(dst|dstflag|repeated)\b", words(name)) or _mostly(column, _is_zone):
            found.flags.append(name)
        elif _is_clock(name, column, table.cells[found.stamps[0]]) or (options.time and name in chosen):
            found.clocks.append(name)
    found.consumed |= {*found.flags, *found.clocks}
    found.clocks = [name for name in found.clocks if name in chosen]
    return found


def _mostly(column: pd.Series, test: Callable[[str], object]) -> bool:
    """One bad cell must not hide a column's part: it is reported when the column is read."""
    texts = [text for text in column.unique() if not is_missing(text)]
    sample = texts[:: len(texts) // 100 + 1]
    return 2 * sum(bool(test(text)) for text in sample) > len(sample)


def _is_zone(cell: str) -> bool:
    return (cell.lower() in ABBREVIATIONS and cell.lower() != "west") or bool(re.fullmatch(ZONE_NAME, cell))


def _attach_am_pm(table: Table) -> set[str]:
    """Move a column of AM and PM to the times on its left, and return the names of those emptied."""
    emptied = set()
    for left, name in pairwise(list(table.cells)):
        if set(table.cells[name].unique()) <= {"AM", "PM", "am", "pm"}:
            table.cells[left] += " " + table.cells[name]
            table.cells[name] = ""
            emptied.add(name)
    return emptied


def _is_clock(name: str, column: pd.Series, dates: pd.Series) -> bool:
    if _mostly(
        column, lambda cell: re.search(r"\d[ab]? ?[:–-] ?\d|[ap]m$", cell.lower()) and parse_clock(cell)
    ):
        return True
    if not _mostly(column, parse_clock) or says(rf"{_QUANTITY}|^(hour|he|h) \d+$", [name]):
        return False
    if re.search(f"{HOUR_NAME}|{_PERIOD}", words(name)) and _mostly(
        column, lambda cell: not re.search(r"\.\d", cell)
    ):
        return True
    if dates.is_unique:
        return False
    if re.fullmatch(f"{HOUR_NAME}|{_PERIOD}", words(name)):
        return True
    # Under any other name, a column that counts off the periods of a day is known by its values.
    clocks = [parse_clock(text) for text in column.unique()]
    counts = {clock.number if clock else -1 for clock in clocks}
    whole_day = any(low <= len(counts) <= high for low, high in PERIOD_MINUTES)
    return whole_day and counts in (set(range(len(counts))), set(range(1, len(counts) + 1)))


def _rewrite_serial_dates(table: Table, name: str) -> None:
    """Spreadsheet day numbers and Unix times are taken for dates only under a header that says so."""
    if not says(f"{_DATE}|{HOUR_NAME}|utc|^ts?$", [name]) or says(_QUANTITY, [name]):
        return
    if not re.fullmatch(r"\d{5,13}([.,]\d+)?(e0)?", first := table.cells[name][0]) or parse_stamp(first):
        return
    numbers = pd.to_numeric(table.cells[name].str.replace(",", "."), errors="coerce")
    for low, high, unit, origin, form, kind in (
        (2e4, 7e4, "D", "1899-12-30", "%Y-%m-%d %H:%M", "spreadsheet day numbers"),
        (5e8, 4e9, "s", "unix", "%Y-%m-%d %H:%MZ", "Unix seconds"),
        (5e11, 4e12, "ms", "unix", "%Y-%m-%d %H:%MZ", "Unix milliseconds"),
    ):
        if numbers.between(low, high).all():
            times = pd.to_datetime(numbers, unit=unit, origin=origin).dt.round("min")
            table.cells[name] = times.dt.strftime(form).astype(object)
            note(table.report, f"Read column {name!r} as {kind}.")


def _calendar_parts(table: Table) -> list[str | None]:
    """The columns of the year, the month and the day, where the table has them."""
    if not any(table.header) and table.cells.shape[1] > 3:
        numbers = table.cells.iloc[:, :3].apply(pd.to_numeric, errors="coerce")
        if ((numbers >= [1900, 1, 1]) & (numbers <= [2100, 12, 31]) & (numbers % 1 == 0)).all(axis=None):
            return list(numbers)
    return [
        next((name for name in table.cells if re.fullmatch(part, words(name))), None) for part in _CALENDAR
    ]


def _add_date(table: Table, parts: list[str | None], found: TimeColumns) -> None:
    year, month, day = parts
    if year and month:
        name = ",".join(filter(None, parts))
        table.cells[name] = (
            table.cells[year] + "-" + table.cells[month] + "-" + (table.cells[day] if day else "1")
        )
        found.stamps.append(name)
        found.consumed.add(name)


def _check_undated(table: Table, parts: list[str | None], found: TimeColumns, options: Options) -> None:
    """A table may have no dates, but must not lose them to a spelling that is not understood."""
    for name, column in table.cells.items():
        is_whole = column.str.fullmatch(r"-?\d{1,4}(\.0)?").all()
        is_count = (
            words(name) in ("t", "time", "day", "obs") and column[0] in ("0", "1") and not any(parts[:2])
        )
        is_count = is_count and not options.time and column.str.isdigit().all()
        if column.is_unique and (is_count or (is_whole and name == (options.time or parts[0]))):
            found.year = name
            found.consumed.add(name)
        elif (
            name in (options.time, *parts)
            or re.fullmatch(f"{_DATE}|{HOUR_NAME}", words(name))
            or _mostly(column, lambda cell: re.search(r"\d[-/:]\d|\d\.\d+\.\d\d?\b|\d [^\W\d]+ \d", cell))
        ):
            raise InputError(
                f"{table.origin['source'][0]}: column {name!r} seems to tell the time, but {column[0]!r} is "
                "not a date in a known form. Write dates as 2024-01-31, or set time to the column of dates."
            )
