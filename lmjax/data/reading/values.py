"""Finding a table's numeric columns and settling their decimal mark."""

import numpy as np
import pandas as pd

from lmjax.data.reading.numbers import both_readings, is_missing
from lmjax.data.reading.options import Options
from lmjax.data.reading.tables import Table


def read_values(table: Table, names: list[str], options: Options) -> pd.DataFrame:
    """Those of the named columns that hold mostly numbers. Any other text in them is an error."""
    columns = {}
    for name in names:
        present = table.cells[name]
        absent = [text for text in present.unique() if is_missing(text, options.missing)]
        present = present[~present.isin(absent)]
        codes, texts = pd.factorize(present)
        readings = pd.DataFrame(both_readings(texts)).iloc[codes].set_axis(present.index)
        numeric = readings.notna().any(axis=1)
        # Counting distinct texts too keeps a column numeric when most of it is one unknown marker.
        if numeric.mean() >= 0.5 or present[numeric].nunique() > present[~numeric].nunique():
            if not numeric.all():
                row = numeric.idxmin()
                raise table.error(
                    row,
                    f"{present[row]!r} in column {name!r} is not a number. "
                    f"If it marks a missing value, set missing={present[row]!r}.",
                )
            columns[name] = readings
    proven = set().union(*map(_proven_marks, columns.values()))
    values, marks = {}, set()
    for name, readings in columns.items():
        mark = options.decimal or _choose_mark(table, name, readings, proven)
        if readings[mark].isna().any():
            row = readings[mark].isna().idxmax()
            raise table.error(
                row,
                f"{table.cells[name][row]!r} in column {name!r} is not a number with {mark!r} as the "
                "decimal mark. Write the column one way, or set decimal.",
            )
        values[name] = readings[mark].replace([np.inf, -np.inf], np.nan)
        marks.add(mark)
    table.report["decimal"] = " and ".join(sorted(marks))
    return pd.DataFrame(values, index=table.cells.index, dtype=float)


def _proven_marks(readings: pd.DataFrame) -> set[str]:
    """The marks that some cell requires: 1,5 and 1.234,5 need the comma, while 1.234 allows both."""
    return {mark for mark, other in (".,", ",.") if readings[other].isna().any()}


def _choose_mark(table: Table, name: str, readings: pd.DataFrame, proven_in_table: set[str]) -> str:
    if _proven_marks(readings):
        return str(readings.count().idxmax())
    if len(proven_in_table) == 1:
        return next(iter(proven_in_table))
    doubtful = readings["."] != readings[","]
    if not doubtful.any():
        return "."
    row = doubtful.idxmax()
    if table.report.get("separator") == "," and not table.cells[name].str.contains(",").any():
        return "."
    raise table.error(
        row,
        f"{table.cells[name][row]!r} in column {name!r} can be {readings['.'][row]:g} or "
        f"{readings[','][row]:g}. Set decimal='.' or decimal=','.",
    )
