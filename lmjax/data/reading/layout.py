"""Long and wide tables: which columns name a series, which holds the price, and what the result is called."""

import re

import pandas as pd

from lmjax.data.reading.headers import UNIT
from lmjax.data.reading.numbers import is_missing, is_number
from lmjax.data.reading.options import Options, note
from lmjax.data.reading.tables import Table
from lmjax.data.reading.zones import words
from lmjax.exceptions import InputError

_AREA = (
    r"\b((price|bidding)?(area|zone)|settlementpoint|zona|region|regionid|p?node|hub|location|name|point"
    r"|country|bzn|gebiet|geoname)\b"
)
_IDENTIFIER = (
    r"\b(id|ptid|geoid|code|version|nbr|pos|group|runno|sequence|voltage|intervention|weekday|week)\b"
)
_PRICE = (
    r"price|preis|prix|prezzo|precio|pris|prijs|cena|hinta|spot|\b(lb?mp|rrp|hoep|pun|rce|smp|eur)\b|^value$"
)
_PRICE_PART = r"congestion|loss|energy price|forecast|predispatch|volume|\b(high|low|min|max)\b"


def is_identifier(table: Table, name: str) -> bool:
    """Whether a column labels rows although it may hold numbers: a node's number or a row counter."""
    column = table.cells[name]
    # The index of a pandas frame has no name, and has gaps once rows are filtered out.
    is_index = words(name) == "unnamed 0" or (name == "column 1" and any(table.header))
    if is_index and len(table.header) > 1 and column.str.fullmatch(r"\d+").all():
        return True
    if re.fullmatch(r"column 1|unnamed 0|index|row|no|nr|", words(name)) and len(column) > 1:
        return bool((pd.to_numeric(column, errors="coerce").diff().iloc[1:] == 1).all())
    if re.search(_PRICE, words(name)) or not column.str.fullmatch(r"\d*").all():
        return False
    return bool(re.search(_IDENTIFIER, words(name)) or re.fullmatch(_AREA, words(name)))


def find_keys(table: Table, labels: list[str], times: pd.Series, options: Options) -> list[str]:
    """The fewest label columns that tell apart the rows at one time, led by the area if there is one."""
    if options.area:
        return table.named("area", options.area)
    if options.layout == "wide":
        return []
    labels = [name for name in labels if not all(map(is_missing, table.cells[name].unique()))]
    worded = [name for name in labels if not all(map(is_number, table.cells[name].unique()))]
    areas = [name for name in worded if re.search(_AREA, words(name)) and "type" not in words(name)]
    # A column with a new text on every row is a remark, whatever its header.
    areas = [
        name
        for name in areas
        if table.cells[name].nunique() <= max(len(times) / 2, times.duplicated().sum() + 1)
    ]
    keys = [max(areas, key=lambda name: table.cells[name].nunique())] if areas else []

    def distinct(names: list[str]) -> int:
        return len(table.cells[names].assign(_time=times).drop_duplicates())

    for candidates in (worded, [name for name in labels if not table.cells[name].is_unique]):
        while rest := [name for name in candidates if name not in keys]:
            best = max(rest, key=lambda name: distinct([*keys, name]))
            # A series adds many rows. A column that parts only a few repeats is not a series' name.
            if distinct([*keys, best]) < 1.2 * distinct(keys):
                break
            keys.append(best)
    if options.layout == "long" and not keys:
        raise InputError(
            f"layout='long' needs a column of area names. Set area to one of {list(table.cells)}."
        )
    return keys


def series_labels(table: Table, keys: list[str]) -> pd.Series:
    """Each row's series, or "" throughout if nothing names one."""
    labels = pd.Series("", index=table.cells.index, dtype=object)
    for name in keys:
        labels += " " + table.cells[name].map({text: _area_name(text) for text in table.cells[name].unique()})
    if not keys:
        # An area can also be the header of an empty column, such as BZN|FI.
        tags = [name for name in table.cells if "|" in name and not table.cells[name].any()]
        labels += _area_name(tags[0]) if len(tags) == 1 else ""
    return labels.str.strip()


def check_one_kind(table: Table, unused: list[str], series: pd.Series) -> None:
    """A series must not change its currency, unit or market part of the way through."""
    for name in unused:
        if re.fullmatch(r"currency|units?|market", words(name)):
            kinds = table.cells[name].mask(table.cells[name].map(is_missing))
            first = kinds.groupby(series).transform("first")
            for row, pair in pd.concat([first, kinds], axis=1).dropna().drop_duplicates().iterrows():
                shorter, longer = sorted(map(words, pair), key=len)
                if shorter in longer:  # "eur" and "EUR/MWh" are one kind.
                    continue
                raise table.error(
                    row,
                    f"column {name!r} changes from {first[row]!r} to {kinds[row]!r} within one series. "
                    f"Set area to the columns that tell series apart, {name!r} among them.",
                )


def _area_name(text: str) -> str:
    return re.sub(r"^[A-Za-z]{3}\|", "", text)


def name_columns(
    table: Table, areas: list[str], measures: list[str], options: Options
) -> dict[tuple[str, str], str]:
    """The result's columns in order, by area and measure. The price takes the area's own name."""
    price = options.value or max(measures, key=_price_rank)
    if price not in measures:
        raise InputError(f"value: there is no column of numbers {price!r} among {measures}.")
    plain = _plain_names(measures)
    is_evident = bool(options.value) or len(measures) == 1 or _price_rank(price)[0]
    if areas == [""] or (len(areas) == 1 and not is_evident):
        ordered = sorted(measures, key=lambda measure: measure != options.value)
        return {(areas[0], measure): plain[measure] for measure in ordered}
    names = {}
    if is_evident:
        table.report["value"] = price
        names = {(area, price): area or plain[price] for area in areas}
    else:
        note(table.report, "No column is evidently the price. Set value to name one by area alone.")
    others = [(area, measure) for measure in measures for area in areas if (area, measure) not in names]
    return names | {(area, measure): f"{area} {plain[measure]}".strip() for area, measure in others}


def _price_rank(name: str) -> tuple[bool, bool, bool]:
    spelled = words(name)
    is_price = bool(re.search(_PRICE, spelled))
    return (
        is_price,
        is_price and not re.search(_PRICE_PART, spelled),
        bool(re.search(r"eur(?!op)|€", name.lower())),
    )


def _plain_names(names: list[str]) -> dict[str, str]:
    """Names without their units, so "NO2 Price (EUR)" is "NO2", as far as that keeps them apart."""
    bare = [re.sub(rf" ?[(\[][^()\[\]]*{UNIT}[^()\[\]]*[)\]].*", "", name) or name for name in names]
    bare = [short if bare.count(short) == 1 else name for short, name in zip(bare, names, strict=True)]
    areas = [re.sub(r"^([A-Z]{2,3}[-\d]*|SYS) [Pp]rice$", r"\1", name) for name in bare]
    return dict(zip(names, next(n for n in (areas, bare, names) if len(set(n)) == len(n)), strict=True))
