import shlex
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import lmjax as lm
from lmjax.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def market():
    """500 days of two areas that are often coupled, a load, and the regime."""
    dates, rng = pd.date_range("2021-01-04", periods=500, name="date"), np.random.default_rng(1)
    shocks = lm.simulate(lm.models.garch(), {"mu": 0.0, "omega": 0.1, "alpha1": 0.15, "beta1": 0.75}, dates)
    north = np.exp(3.5 + 0.2 * shocks.ewm(alpha=0.5).mean())
    state = lm.simulate_regimes([[0.9, 0.1], [0.2, 0.8]], dates)
    south = north * np.exp(0.1 * state * rng.normal(size=500))
    return pd.DataFrame({"North": north, "South": south, "load": rng.normal(50, 5, 500), "state": state})


@pytest.fixture
def lmjax(market, tmp_path, monkeypatch, capsys):
    """Runs a command in a folder with market.csv, prices.csv (its first column) and hourly.csv."""
    monkeypatch.chdir(tmp_path)
    market.to_csv("market.csv")
    market["North"].to_csv("prices.csv")
    hours = pd.date_range("2024-01-01", periods=72, freq="h", name="time")
    pd.Series(np.arange(1.0, 73), hours, name="price").to_csv("hourly.csv")

    def run(command):
        return Outcome(main(shlex.split(command)), *capsys.readouterr())

    return run
