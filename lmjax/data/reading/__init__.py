"""Reading an exchange's export into a frame of prices.

A file passes through these modules in order:

    decoding -> tables -> matrix -> time_columns -> intervals -> layout -> clock_changes -> joining

`reader` runs them. `numbers` and `stamps` say what one cell can look like; `values`, `dates`,
`periods`, `midnight` and `sides` read whole columns; `zones` says which clocks exist.
"""

from lmjax.data.reading.reader import read_prices

__all__ = ["read_prices"]
