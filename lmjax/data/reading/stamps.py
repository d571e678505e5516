"""The grammar of one cell that holds a date, a time of day, or both."""

import re
from functools import lru_cache
from math import nan
from typing import NamedTuple

from lmjax.data.reading.zones import ABBREVIATIONS, SUMMER_ABBREVIATIONS

# Marks put the two readings of autumn's repeated hour in order. A lone "a" follows a bare hour (2, 2A).
SUMMER, UNMARKED, LETTER_A, REPEATED = -1, 0, 1, 2


class Date(NamedTuple):
    """`order` is "known" when `first` is the month, and otherwise the mark between the two numbers."""

    year: int
    first: int
    second: int
    order: str = "known"


class Clock(NamedTuple):
    """A time of day in `seconds`, or a bare `number` such as hour 1 to 25. Absent parts are NaN."""

    seconds: float = nan
    number: float = nan
    range_end: float = nan
    utc_offset: float = nan
    mark: int = UNMARKED
    zone: str = ""


_MONTH_NAMES = (
    "jan|ene|gen|jän",
    "feb|fév|fev",
    "mar|mär|mrz|maa|mrt",
    "apr|avr|abr",
    "may|mai|maj|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|déc|dic|des",
)
_WEEKDAY = re.compile(r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so)\.?,? ")
_NAME = r"(?P<name>[^\W\d]{3,10})\.?"
_DAY = r"(?P<second>\d\d?)(?:st|nd|rd|th|\.)?"
_DATES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})[-/.年] ?(?P<first>\d\d?)[-/.月] ?(?P<second>\d\d?)(?!\d)日?",
        r"(?P<first>\d\d?)(?P<order>[-/.]) ?(?P<second>\d\d?)(?P=order) ?(?P<year>\d{4}|\d\d)(?!\d)",
        r"(?P<year>(?:19|20)\d\d)(?P<first>0[1-9]|1[0-2])(?P<second>[0-3]\d)(?=$|[ t_]|(?:\d\d){1,3}$)",
        rf"{_DAY}[-/ ]?{_NAME}[-/, ]*(?P<year>\d{{4}}|\d\d)(?!\d)",
        rf"{_NAME}[-/ ]{_DAY}[-/, ]+(?P<year>\d{{4}}|\d\d)(?!\d)",
        rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}(?!\d)",
        r"(?P<year>(?:19|20)\d\d)[-/](?P<first>0[1-9]|1[0-2])$",
    )
]
_CLOCK = re.compile(
    rf"""(?:(?:he|hour[ ]ending|hour|hr|h|stunde|ora|hora|period|sp)[ _]?)?
    (?P<hour>\d{{1,3}})(?P<inner_mark>[ab])?
    (?:[:.h](?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d)(?:[.,]\d+)?)?|\.0)?
    (?:[ ]?(?P<half>[ap])\.?m\.?)?
    (?:[ ]?q(?P<quarter>[1-4]))?
    (?:[ ]?(?P<mark>[abx*])|[ ]?h|[ ]uhr)?
    (?:[ ]?\(?(?P<zone>z|utc|gmt|{"|".join(ABBREVIATIONS)})\)?)?
    (?:[ ]?(?P<sign>[-+])(?P<offset_hours>\d\d?)(?::?(?P<offset_minutes>\d\d))?
      |[ ]?(?:[-–—/]|to|bis)[ ]?(?P<end>\d.*))?""",
    re.VERBOSE,
)
_FIXED_OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "bst": 3600}


def parse_stamp(text: str) -> tuple[Date, Clock] | None:
    """A date with an optional time. Of an interval such as "date time - date time", the start."""
    text = text.lower()
    if text.endswith("]"):  # The zone's name after an offset, as in +01:00[Europe/Oslo].
        text = re.sub(r"(:\d\d[-+]\d\d:\d\d|z)\[[\w/]+\]$", r"\1", text)
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    for pattern in _DATES:
        if match := pattern.match(text):
            break
    else:
        return None
    parts = match.groupdict()
    first = _month(parts["name"]) if "name" in parts else int(parts["first"])
    rest = text[match.end() :].lstrip(" t_,")
    if rest.startswith("- "):  # Either a range of days or "date - time".
        rest = "" if parse_stamp(rest[2:]) else rest[2:]
    clock = parse_clock(rest) if rest else Clock()
    if first is None or clock is None:
        return None
    return Date(int(parts["year"]), first, int(parts.get("second", 1)), parts.get("order", "known")), clock


def _month(name: str) -> int | None:
    return next((month for month, starts in enumerate(_MONTH_NAMES, 1) if re.match(starts, name)), None)


@lru_cache(maxsize=4096)
def parse_clock(text: str) -> Clock | None:
    """A time ("13:00", "1 PM"), a range ("00 - 01") or a count ("3B", "02*", "Hour 1 Q2").

    "00:00-01:00" gets both a `range_end` and a `utc_offset`: only the whole column tells which it is.
    """
    text = re.sub(r"^([0-2]\d)([0-5]\d)([0-5]\d)?(?=z?$)", lambda m: ":".join(m.groups("00")), text.lower())
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour, zone = int(match["hour"]), match["zone"] or ""
    letter = match["mark"] or match["inner_mark"]
    mark = UNMARKED if not letter else LETTER_A if letter == "a" else REPEATED
    if zone in ABBREVIATIONS:
        mark = SUMMER if zone in SUMMER_ABBREVIATIONS else REPEATED
    offset, range_end = _FIXED_OFFSETS.get(zone, nan), nan
    if match["sign"]:
        size = 3600 * int(match["offset_hours"]) + 60 * int(match["offset_minutes"] or 0)
        offset, range_end = (size, nan) if match["sign"] == "+" else (-size, size)
    if match["end"]:
        stamp = parse_stamp(match["end"])
        end = stamp[1] if stamp else parse_clock(match["end"])
        if end is None:
            return None
        range_end = 3600 * end.number if end.number >= 0 else end.seconds
    if not (match["minute"] or match["half"] or match["sign"] or match["end"] or zone):
        return Clock(number=4 * (hour - 1) + int(match["quarter"]) if match["quarter"] else hour, mark=mark)
    if hour > 25:
        return None
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    seconds = 3600 * hour + 60 * int(match["minute"] or 0) + int(match["second"] or 0)
    return Clock(seconds, nan, range_end, offset, mark, zone)


def hour_positions(header: list[str]) -> list[int]:
    """The cells of a day-by-hour matrix's header that name a time of day. Empty for any other row."""
    clocks = {position: clock for position, cell in enumerate(header) if (clock := parse_clock(cell))}
    ticks = sorted({clock.number if clock.number >= 0 else clock.seconds for clock in clocks.values()})
    if len(ticks) < 23 or ticks[0] > 3600:
        return []
    if all(clock.number >= 0 for clock in clocks.values()):
        return list(clocks) if ticks[0] <= 1 and ticks[-1] - ticks[0] <= len(ticks) else []
    return list(clocks) if all(re.search(r"\d *[:–-] *\d|[ap]m", header[at].lower()) for at in clocks) else []
