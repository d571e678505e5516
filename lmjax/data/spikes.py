"""Replacing price spikes."""

import numpy as np
import pandas as pd

from lmjax.exceptions import InputError


def replace_spikes(prices: pd.Series, threshold: float) -> pd.Series:
    """Replace each run of prices above `threshold` by the mean of the prices on either side of it.

    A run at the start or end takes its one neighbour. Missing values stay missing.
    """
    prices = pd.Series(prices, dtype=float)
    ordered = prices.sort_index() if isinstance(prices.index, pd.DatetimeIndex) else prices
    calm = ordered.where(ordered <= threshold)
    if calm.isna().all():
        raise InputError(f"No price is at or below {threshold}, so all would be spikes. Raise the threshold.")
    neighbours = np.nanmean([calm.ffill(), calm.bfill()], axis=0)
    return ordered.mask(ordered > threshold, neighbours)
