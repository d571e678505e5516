"""Files whose plain reading would shift, add or lose a value without any sign of it."""

import numpy as np
import pandas as pd
import pytest

from lmjax.data.reading import read_prices
from lmjax.exceptions import LmjaxWarning

HOUR = pd.Timedelta(hours=1)


@pytest.fixture
def read(tmp_path):
    def read(text, codec="utf-8", **options):
        (tmp_path / "prices.csv").write_text(text if isinstance(text, str) else "\n".join(text), codec)
        return read_prices(tmp_path / "prices.csv", **options)

    return read


def rising(start, periods=48, freq="h", tz=None):
    index = pd.date_range(start, periods=periods, freq=freq, tz=tz)
    return pd.Series(np.arange(periods) + 0.5, index, name="price")


def assert_same(found, expected):
    assert list(found.index) == list(expected.index)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    "series",
    [
        rising("2024-01-13"),
        rising("2024-01-13").rename(None),
        rising("2024-01-13").rename(51288).rename_axis("date"),
        rising("2024-01-13 01:00", tz="Europe/Oslo"),
        rising("2023-10-28", 73, tz="Europe/Oslo"),
        rising("2024-01-13", 400).where(lambda prices: prices > 350),
        pd.Series([0.5, -1.5, 2.5]),
    ],
    ids=["naive", "unnamed", "numbered", "whole UTC days", "autumn", "late start", "undated"],
)
def test_a_pandas_series_comes_back(read, series):
    found = read(series.to_csv())
    assert list(found) == [str(series.name or 0)]
    assert_same(found.iloc[:, 0], series)


def test_the_labels_that_pandas_writes_are_not_values(read):
    filtered = rising("2024-01-13").rename_axis("time").reset_index().iloc[[0, 1, 5]]
    assert list(read(filtered.to_csv())) == ["price"]
    assert read("0,1\n0.5,1.5\n").to_numpy().tolist() == [[0.5, 1.5]]


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ('r\n""\n0.5\n""\n', {}, [np.nan, 0.5, np.nan]),
        ("0,125\n-0,25\n", {}, [0.125, -0.25]),
        ("1,25\n2,5\n", {"decimal": ","}, [1.25, 2.5]),
        ("0\n0.5\n", {"header": 0}, [0, 0.5]),
        ("0\n0.5\n", {"header": 1}, [0.5]),
        ("time,r\n1,0.5\n2,0.25\n", {}, [0.5, 0.25]),
    ],
)
def test_a_column_of_returns(read, text, options, values):
    np.testing.assert_array_equal(read(text, **options).to_numpy().T, [values])


@pytest.mark.parametrize("countries", [{"Austria": 1}, {"Austria": 1, "Finland": 2}])
def test_whole_utc_days_beside_local_clocks_are_not_hour_ending(read, countries):
    prices = rising("2024-01-13", tz="UTC")
    lines = ["Country,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)"]
    for country, ahead in countries.items():
        lines += [f"{country},{t:%F %T},{t + ahead * HOUR:%F %T},{price}" for t, price in prices.items()]
    found = read(lines)
    assert str(found.index.tz) == ("Europe/Berlin" if len(countries) == 1 else "UTC")
    assert_same(found["Austria"], prices)


@pytest.mark.parametrize(("start", "to_trading_day"), [("2024-01-12 23:00", 1), ("2024-01-13 06:00", -6)])
def test_a_trading_day_can_run_over_midnight(read, start, to_trading_day):
    prices = rising(start)
    lines = [f"{t + to_trading_day * HOUR:%F};{t:%H} - {t + HOUR:%H};{price}" for t, price in prices.items()]
    assert_same(read(["Date;Hours;UK", *lines])["UK"], prices)


def test_one_day_out_of_order_keeps_its_date(read):
    prices = rising("2024-01-13", 72)
    assert_same(read(prices.iloc[[*range(1, 24), 0, *range(24, 72)]].to_csv())["price"], prices)


@pytest.mark.parametrize(
    ("prices", "side"),
    [(rising("2024-01-13 01:00"), "end"), (rising("2024-01-13 00:05", freq="5min"), "start")],
)
def test_a_side_that_only_the_first_stamp_shows_is_a_warning(read, prices, side):
    with pytest.warns(LmjaxWarning, match=f"the {side}s of their intervals") as caught:
        read(prices.to_csv())
    assert caught[0].filename == __file__
    assert_same(read(prices.to_csv(), stamps="start")["price"], prices)


def test_jepx_is_read_in_shift_jis(read):
    prices = rising("2024-04-01", freq="30min")
    lines = [f"{t:%Y/%m/%d},{code},{price}" for code, (t, price) in enumerate(prices.items(), 1)]
    found = read(["受渡日,時刻コード,システムプライス(円/kWh)", *lines], "cp932")
    assert_same(found["システムプライス"], prices)


def test_names_in_another_code_page_are_a_warning(read):
    text = "date,Цена\n2024-01-13,1.5\n"
    with pytest.warns(LmjaxWarning, match="Set encoding"):
        read(text, "cp1251")
    assert list(read(text, "cp1251", encoding="cp1251")) == ["Цена"]


def test_a_currency_may_change_its_spelling(read):
    assert list(read("date,p,currency\n2024-01-13,1,eur\n2024-01-14,2,EUR/MWh\n")["p"]) == [1, 2]


def test_the_average_price_is_preferred_to_the_high(read):
    text = "Hub,Trade date,Delivery date,High price,Wtd avg price\nMid C,1/12/2024,1/15/2024,9.5,5.5\n"
    assert read(text).loc["2024-01-15", "Mid C"] == 5.5
