"""Numbers as people write them: either decimal mark, thousands marks, currency signs, missing values."""

import re
from collections.abc import Iterable

import numpy as np

_MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "−", ".", "..", "...", "?", "na", "n/a", "n.a.", "n/e", "n/d", "nan"}
    | {"null", "none", "missing", "<na>", "#n/a", "#nv", "\\n", "k.a."}
)
_CURRENCY = re.compile(r" ?(?:[€$£¥%]|\b(?:EUR|USD|GBP|DKK|NOK|SEK|CHF|PLN|CZK|kr\.?|zł))(?:/MWh)? ?")
_MINUS = str.maketrans("−–‒‐", "----")


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_THOUSANDS = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def is_missing(text: str, extra: str | None = None) -> bool:
    """Whether `text` is a usual marker or the user's `extra` one. -999 also matches -999.00."""
    if extra is not None and re.fullmatch(rf"{re.escape(str(extra))}([.,]0+)?", text):
        return True
    return text.lower() in _MISSING


def parse_number(text: str, decimal: str) -> float | None:
    """The value of `text` under this decimal mark, or None if it is not a number so written."""
    if not _SPELLINGS[decimal].fullmatch(text):
        text = _CURRENCY.sub("", text).translate(_MINUS)
        # Accountants write -5 as (5) or 5-.
        text = re.sub(r"^\((.+)\)$|^(.+)-$|^- (.+)$", r"-\1\2\3", text)
        if not _SPELLINGS[decimal].fullmatch(text):
            return None
    if "e" in text.lower() and text.count("." if decimal == "," else ","):
        return None
    return float(text.translate(_THOUSANDS[decimal]))


def is_number(text: str) -> bool:
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def both_readings(texts: Iterable[str]) -> dict[str, np.ndarray]:
    """The values of `texts` under each decimal mark, with NaN where that mark gives no number."""
    texts = list(texts)
    return {mark: np.array([parse_number(text, mark) for text in texts], dtype=float) for mark in ".,"}
