"""From a file's bytes to grids of trimmed text: one for a text file, one for each sheet of a workbook."""

import codecs
import csv
import datetime
import gzip
import html
import io
import re
import unicodedata
import zipfile
from dataclasses import dataclass
from pathlib import Path

from lmjax.data.reading.numbers import is_number
from lmjax.data.reading.options import Options, Report, warn
from lmjax.data.reading.stamps import parse_clock, parse_stamp
from lmjax.exceptions import InputError

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u2060\x1a]")
_SAMPLE_LINES = 100


@dataclass(frozen=True)
class Grid:
    source: str
    rows: list[list[str]]
    report: Report


def load_grids(path: Path, options: Options) -> list[Grid]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}.") from None
    try:
        return _grids(path.name, content, options)
    except (zipfile.BadZipFile, gzip.BadGzipFile, EOFError) as error:
        raise InputError(f"{path.name} is damaged ({error}). Download it again.") from None


def _grids(name: str, content: bytes, options: Options) -> list[Grid]:
    if content.startswith(b"\x1f\x8b"):
        return _grids(name, gzip.decompress(content), options)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or protected Excel file. Save it as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "xl/workbook.xml" in archive.namelist():
                return _sheets(name, content, options)
            members = [member for member in archive.namelist() if re.search(r"(?i)\.(csv|txt|xlsx)$", member)]
            return [grid for member in members for grid in _grids(member, archive.read(member), options)]
    text, encoding = _decode(name, content, options.encoding)
    report: Report = {"encoding": encoding}
    # Western words have accents here and there. Another script in their code page has nothing else.
    if not options.encoding and encoding in ("cp1252", "latin-1") and re.search(rb"[\xa1-\xff]{4}", content):
        warn(report, f"The names in {name} look garbled in {encoding}. Set encoding, such as 'cp1251'.")
    text = _INVISIBLE.sub("", text)
    if text.lstrip().startswith("<") and "<tr" in text.lower():
        return [Grid(name, _html_rows(text), report)]
    if re.match(r'\s*(<[?!a-zA-Z]|\[?\s*\{\s*"|%PDF)', text) and not re.match(r"\s*<\w+>[,;\t]", text):
        raise InputError(f"{name} is XML, JSON or a document, not a table. Download it as CSV or xlsx.")
    lines = re.sub(r"\r+\n|\r", "\n", text).splitlines(keepends=True)
    try:
        separator = options.separator or _find_separator(name, lines[:_SAMPLE_LINES], options.decimal)
        return [Grid(name, _split(lines, separator), report | {"separator": separator})]
    except csv.Error as error:
        raise InputError(
            f"{name} cannot be split into cells ({error}). Look for an unclosed quote."
        ) from None


def _decode(name: str, content: bytes, encoding: str | None) -> tuple[str, str]:
    marked = [codec for mark, codec in _BYTE_ORDER_MARKS if content.startswith(mark)]
    if encoding or marked:
        candidates = [encoding or marked[0]]
    elif content[:200].count(0) > len(content[:200]) // 4:
        candidates = ["utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"]
    else:
        # Code pages differ in letters only, so a wrong guess can garble a name but not a price.
        candidates = ["utf-8", "cp1252", "latin-1"]
        # A few stray bytes in UTF-8 must not garble the rest, or one area would get two names.
        escaped = content.decode("utf-8", "surrogateescape")
        repaired, strays = re.subn("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), escaped)
        if strays and _is_japanese(content):
            candidates = ["cp932"]
        elif 0 < strays < len(content) - len(escaped) and "\0" not in repaired:
            return repaired, "utf-8"
    for candidate in candidates:
        try:
            text = content.decode(candidate).rstrip("\0")
        except UnicodeError:
            continue
        if "\0" not in text:
            return text, candidate
    raise InputError(f"{name} is not text in {candidates[0]}. If it is a text file, set encoding.")


def _is_japanese(content: bytes) -> bool:
    """Whether this is Shift JIS. Text in other code pages does not decode to a run of kana."""
    try:
        return bool(re.search("[ぁ-ヿ]{3}", content.decode("cp932")))
    except UnicodeError:
        return False


def _trim(cell: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", cell).split())
    # Spreadsheets keep a cell as text by writing ="text" or 'text.
    return text.removeprefix("=").strip("\"'") if text.startswith(('="', "'")) else text


def _split(lines: list[str], separator: str) -> list[list[str]]:
    lines = [line.strip() if separator == " " or line.isspace() else line for line in lines]
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return [[_trim(cell) for cell in row] for row in rows]


def _find_separator(name: str, lines: list[str], decimal: str | None) -> str:
    """The separator that leaves the most text in cells that are numbers, dates or times."""
    texts = [line.strip() for line in lines if line.strip()]
    if texts and all(re.fullmatch(r"-?\d+(,\d+)?", text) for text in texts) and "," in "".join(texts):
        # No whole number is written -0 or 05.
        if decimal == "," or any(re.search(r"^-0,|,0\d|^[^,]+$", text) for text in texts):
            return ";"
        if decimal is None:
            raise InputError(
                f"{name}: {texts[0]!r} can be one number or two. Set decimal=',' or separator=','."
            )

    def recognised(separator: str) -> int:
        rows = [row for row in _split(lines, separator) if any(row)]
        split = [row for row in rows if len(row) > 1]
        # Under a header of one word, 0,125 is one number and not two.
        if len(split) < len(rows) and all(is_number(separator.join(row)) for row in split):
            return 0
        cells = (cell for row in split for cell in row)
        return sum(len(cell) for cell in cells if is_number(cell) or parse_stamp(cell) or parse_clock(cell))

    best = max(";\t,|", key=recognised)
    if recognised(best):
        return best
    is_aligned = 4 * recognised(" ") > len("".join("".join(lines).split()))
    return " " if is_aligned and not is_number(_trim(lines[-1])) else ";"


def _html_rows(text: str) -> list[list[str]]:
    """Some exchanges serve an HTML table under the name .xls."""
    rows = (re.split(r"(?i)<t[dh]\b[^>]*>", row)[1:] for row in re.split(r"(?i)<tr\b", text)[1:])
    return [[_trim(html.unescape(re.sub(r"<[^>]*>", " ", cell))) for cell in row] for row in rows]


def _sheets(name: str, content: bytes, options: Options) -> list[Grid]:
    import openpyxl  # Slow to import, and most files are text.

    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except (KeyError, ValueError, SyntaxError, OSError) as error:
        raise InputError(f"{name} is a damaged workbook ({error}). Download it again.") from None
    if options.sheet is not None and options.sheet not in book.sheetnames:
        raise InputError(f"{name} has no sheet {options.sheet!r}. Its sheets are {book.sheetnames}.")
    grids = []
    for sheet in book.worksheets:
        if sheet.title == options.sheet or (options.sheet is None and sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # Exporters often declare a size that is too small.
            rows = [[_cell_text(cell) for cell in row] for row in sheet.iter_rows(values_only=True)]
            grids.append(Grid(f"{name} [{sheet.title}]", rows, {"sheet": sheet.title}))
    return grids


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        # The exponent keeps 1.234 from looking like a number with a thousands mark.
        return str(int(cell)) if cell.is_integer() else re.sub(r"(\.\d{3})$", r"\1e0", repr(cell))
    if isinstance(cell, datetime.datetime):
        if cell.year <= 1900:  # Excel's form of 24:00.
            return f"{24 + cell.hour}:{cell.minute:02}"
        return (cell + datetime.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(cell, datetime.timedelta):
        return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return "" if cell is None else _trim(str(cell))
