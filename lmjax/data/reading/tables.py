"""Finding the header and the data among a grid's titles, empty rows and footers."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain, islice, zip_longest

import pandas as pd

from lmjax.data.reading.decoding import Grid
from lmjax.data.reading.headers import (
    filled,
    find_header,
    header_names,
    is_numbered_header,
    is_spoiled_number,
    unique_names,
)
from lmjax.data.reading.numbers import is_missing, is_number
from lmjax.data.reading.options import Options, Report, note
from lmjax.data.reading.stamps import hour_positions, parse_stamp
from lmjax.exceptions import InputError

_SUMMARY = re.compile(
    r"(?i)((grand |sub)?total|summe|sum|gesamt|average|avg|mean|(min|max)(imum)?|base|(off.?)?peak)(load)?\b"
)
_SAMPLE_ROWS = 300


@dataclass
class Table:
    """Text cells under unique names. `origin` has each row's source and line, for messages."""

    cells: pd.DataFrame
    origin: pd.DataFrame
    header: list[str]
    title: list[str]
    report: Report

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.origin['source'][row]}, line {self.origin['line'][row]}: {message}")

    def named(self, option: str, given: str) -> list[str]:
        """The columns that an option names: one name, or several with commas between them."""
        names = [given] if given in self.cells else [name.strip() for name in given.split(",")]
        if unknown := [name for name in names if name not in self.cells]:
            raise InputError(f"{option}: there is no column {unknown[0]!r} among {list(self.cells)}.")
        return names


def find_table(grid: Grid, options: Options) -> Table | None:
    """The grid's table, or None if it has no row of numbers."""
    report = dict(grid.report)
    rows = {line: row for line, row in enumerate(_upright(grid.rows), 1) if any(row) or row == [""]}
    sample = _sample(rows, _numbered_header(grid.source, rows) if options.header is None else options.header)
    # The anchor is the column that tells data from other rows: the dates, or else a column of numbers.
    numeric = [(line, row) for line, row in sample if _has_value(row)]
    dates = Counter(at for _, row in numeric for at, cell in enumerate(row) if parse_stamp(cell))
    numbers = Counter(at for _, row in numeric for at, cell in enumerate(row) if is_number(cell))
    if not numbers:
        return None
    is_dated = dates.total() > 1 or (bool(dates) and dates.total() * 100 >= len(numeric))
    anchor = (dates if is_dated else numbers).most_common(1)[0][0]
    is_anchor = parse_stamp if is_dated else is_number
    width = Counter(filled(row) for _, row in numeric).most_common(1)[0][0]

    anchored = {line for line, row in sample if anchor < len(row) and is_anchor(row[anchor])}
    # A title can hold a date or a number too, but then it is narrow and the header comes after it.
    first = next(
        line
        for (line, row), after in zip_longest(sample, sample[1:])
        if line in anchored and (after is None or after[0] in anchored or filled(row) >= width)
    )
    above = {line: row for line, row in rows.items() if line < first}
    header_line = find_header(above, width) if options.header is None else options.header
    if header_line and header_line not in above:
        raise InputError(f"header={header_line}: that line of {grid.source} is empty.")
    header = header_names(above, header_line) if header_line else []
    report["header"] = header_line

    candidates = {
        line: row
        for line, row in rows.items()
        if (line >= first or (0 < header_line < line and _is_stray_data(row)))
        and (not header_line or row != rows[header_line])
    }
    body = _body(grid.source, candidates, anchor, is_dated, report)
    others = {line: row for line, row in candidates.items() if line not in body and first < line < max(body)}
    _check_one_header(grid.source, others, above, header_line)
    if width == 1 and any(line not in rows for line in range(first, max(body))):
        note(report, "Skipped empty lines between the values. Write NA for a value that is missing.")
    _check_width(grid.source, body, header, report)
    size = max(len(header), *map(len, body.values()))
    header += [""] * (size - len(header))
    padded = [row + [""] * (size - len(row)) for row in body.values()]
    cells = pd.DataFrame(padded, columns=unique_names(header), dtype=object)
    origin = pd.DataFrame({"source": grid.source, "line": list(body)})
    title = [cell for line, row in above.items() if line < (header_line or first) for cell in row if cell]
    return Table(cells, origin, header, title, report)


def _has_value(row: list[str]) -> bool:
    return any(is_number(cell) and not parse_stamp(cell) for cell in row)


def _sample(rows: dict[int, list[str]], header_line: int) -> list[tuple[int, list[str]]]:
    """The first rows below `header_line`, and the first with values, which can follow a long gap."""
    below = [item for item in rows.items() if item[0] > header_line]
    later = (item for item in below[_SAMPLE_ROWS:] if _has_value(item[1]))
    sample = below[:_SAMPLE_ROWS]
    sample += islice(later, max(0, _SAMPLE_ROWS // 10 - sum(_has_value(row) for _, row in sample)))
    return [(line, row) for line, row in sample if not hour_positions(row) or any(map(parse_stamp, row))]


def _numbered_header(source: str, rows: dict[int, list[str]]) -> int:
    """1 if the first line is 0, 1, 2 over columns of fractions, and otherwise 0."""
    below = [row[-1] for row in islice(rows.values(), 1, _SAMPLE_ROWS) if not is_missing(row[-1])]
    if not is_numbered_header(rows.get(1, [])) or all(cell.lstrip("-").isdigit() for cell in below):
        return 0
    if len(rows[1]) == 1:
        raise InputError(
            f"{source}, line 1: '0' can be a column's name or a value. Set header=1 or header=0."
        )
    return 1


def _is_stray_data(row: list[str]) -> bool:
    """Whether a row between the header and the first good row is data, and so must not vanish."""
    return any(map(is_number, row)) or is_spoiled_number(row) or (len(row) == 1 and is_missing(row[0]))


def _upright(rows: list[list[str]]) -> list[list[str]]:
    """Turn a grid whose dates run across the top, so that they run down."""
    dates = [sum(parse_stamp(cell) is not None for cell in row) for row in rows[:30]]
    if not dates or max(dates) < 2 or sum(dates) - max(dates) > 1:
        return rows
    top = dates.index(max(dates))
    if dates[top] < filled(rows[top]) - 1 or not any(map(is_number, chain(*rows[top + 1 : top + 3]))):
        return rows
    if _has_value(rows[top]):
        return rows
    return [list(column) for column in zip_longest(*filter(any, rows[top:]), fillvalue="")]


def _body(
    source: str, rows: dict[int, list[str]], anchor: int, is_dated: bool, report: Report
) -> dict[int, list[str]]:
    """The rows of data. A row is left out only if it has no number, or is a summary or a footer."""
    body, date = {}, ""
    last = next(line for line in reversed(rows) if re.search(r"\d", "".join(rows[line][anchor : anchor + 1])))
    for line, row in rows.items():
        cell = row[anchor] if anchor < len(row) else ""
        label = next(filter(None, row), "")
        is_comment = label.startswith("#") and not is_missing(label) and not is_spoiled_number(row)
        # pandas writes a missing value in a lone column as "".
        is_blank = bool(is_missing(label) and (label or (row == [""] and "separator" in report)))
        if is_dated and cell and (cell == date or parse_stamp(cell)):
            body[line], date = row, cell
        elif is_comment or _SUMMARY.match(row[0]):
            note(report, f"Left out a row that starts with {label!r}.")
        elif not is_dated and (line <= last or is_spoiled_number(row) or is_blank):
            body[line] = row
        elif not any(map(is_number, row)) or (line > last and not re.search(r"\d", label)):
            note(report, f"Left out line {line} of {source}, which starts with {label!r}.")
        elif is_dated and not cell and date and anchor < len(row):
            body[line] = [*row[:anchor], date, *row[anchor + 1 :]]  # A date written once for its hours.
        elif is_dated:
            raise InputError(f"{source}, line {line}: {cell!r} is not a date, as the rest of its column is.")
        else:
            body[line] = row
    return body


def _check_one_header(
    source: str, others: dict[int, list[str]], above: dict[int, list[str]], header_line: int
) -> None:
    """Among the data, other column names mean that the rows below them belong to other columns."""
    names = set(filter(None, above.get(header_line, [])))
    for line, row in others.items():
        texts = {cell for cell in row if not is_missing(cell)}
        if len(texts) < 2 or row in above.values() or any(map(is_number, row)) or _SUMMARY.match(row[0]):
            continue
        if names and (texts & names or len(texts) >= len(names)):
            raise InputError(
                f"{source}, line {line} starts a table with other columns than line {header_line}. "
                "Save each table as a file of its own, and pass the list of files."
            )


def _check_width(source: str, body: dict[int, list[str]], header: list[str], report: Report) -> None:
    usual = Counter(map(len, body.values())).most_common(1)[0][0]
    short = [line for line, row in body.items() if len(row) < usual and _has_value(row)]
    if short and report.get("separator") == " ":
        raise InputError(
            f"{source}, line {short[0]} has fewer cells than the others, and spaces do not show which is "
            "missing. Write NA for a missing value."
        )
    if short and "separator" in report:
        note(
            report, f"Line {short[0]} of {source} is short. Its last cells were taken to be the missing ones."
        )
    for line, row in body.items():
        if header and any(row[len(header) :]):
            raise InputError(
                f"{source}, line {line} has {len(row)} cells but the header has {len(header)}. "
                "Look for unquoted commas in numbers, or set separator or header."
            )
