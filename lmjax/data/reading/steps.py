"""The length of the intervals in a series, which can change when a market moves to shorter ones."""

import pandas as pd

DAY = 86400
HOUR = 3600


def steps_by_day(times: pd.Series, days: pd.Series) -> pd.Series:
    """The usual seconds between the distinct `times` of each day, indexed by day.

    A day whose neighbours both have shorter steps has lost values, and gets the step of a neighbour.
    """
    distinct = pd.DataFrame({"time": times, "day": days}).drop_duplicates("time").sort_values("time")
    distinct["step"] = distinct.groupby("day")["time"].diff().dt.total_seconds()
    if distinct["step"].isna().all():
        return pd.Series(float(HOUR), index=distinct["day"].unique())
    counts = (
        distinct.groupby(["day", "step"]).size().sort_values(ascending=False, kind="stable").reset_index()
    )
    steps = counts.drop_duplicates("day").set_index("day")["step"].reindex(distinct["day"].unique())
    steps = steps.clip(upper=max(HOUR, distinct["step"].mode().iloc[0])).ffill().bfill()
    neighbours = pd.concat([steps.shift(1), steps.shift(-1)], axis=1).max(axis=1, skipna=False)
    return steps.mask(neighbours < steps, neighbours)
