"""Day-by-hour matrices, unfolded into one row for each interval."""

import numpy as np
import pandas as pd

from lmjax.data.reading.numbers import is_missing, is_number
from lmjax.data.reading.options import Options, note
from lmjax.data.reading.stamps import hour_positions, parse_stamp
from lmjax.data.reading.tables import Table
from lmjax.data.reading.time_columns import is_calendar_name
from lmjax.exceptions import InputError


def unfold(table: Table, options: Options) -> Table:
    """A table with columns "hour" and "price" in place of a column for each hour. Others pass through."""
    positions = hour_positions(table.header) if options.layout in (None, "matrix") else []
    if not positions:
        if options.layout == "matrix":
            raise InputError(f"layout='matrix' needs a column for each hour, but these are {table.header}.")
        return table
    others = table.cells.drop(columns=table.cells.columns[positions])
    summaries = [
        name
        for name, column in others.items()
        if not is_calendar_name(name)
        and all(is_missing(cell) or (is_number(cell) and not parse_stamp(cell)) for cell in column.unique())
    ]
    if summaries:
        note(table.report, f"Left out the columns beside the hours: {', '.join(summaries)}.")
    rows = np.repeat(table.cells.index, len(positions))
    cells = others.drop(columns=summaries).loc[rows].reset_index(drop=True)
    cells["hour"] = pd.Series([table.header[at] for at in positions] * len(table.cells), dtype=object)
    cells["price"] = pd.Series(table.cells.iloc[:, positions].to_numpy().ravel(), dtype=object)
    origin = table.origin.loc[rows].reset_index(drop=True)
    return Table(cells, origin, list(cells), table.title, table.report | {"layout": "matrix"})
