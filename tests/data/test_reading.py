import datetime
import gzip
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from lmjax.data.reading import read_prices
from lmjax.exceptions import InputError

PLAIN = "date,Malmö\n2024-01-12,1234.5\n2024-01-13,-0.25\n2024-01-14,\n2024-01-15,7\n"
LONG = "time;area;DKK;Price EUR\n2024-01-13 05:00;DK1;7,5;1\n2024-01-13 05:00;DK2;15,0;2\n"


@pytest.fixture
def write(tmp_path):
    def write(content, name="prices.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def assert_plain(frame):
    assert list(frame) == ["Malmö"]
    assert list(frame.index) == list(pd.date_range("2024-01-12", periods=4))
    np.testing.assert_array_equal(frame["Malmö"], [1234.5, -0.25, np.nan, 7])


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(PLAIN.replace(",", separator) for separator in (";", "\t", "|", " , ", "  ")),
        gzip.compress(PLAIN.encode(), mtime=0),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\n\n,\n"),
        "sep=,\nPrices for 2024\nMade,2024-02-01\n\n" + PLAIN + "\nSource: the exchange, 2024\n",
        PLAIN + "Total,1241.25\n",
        PLAIN + PLAIN,
        PLAIN.replace("ö", "o\u0308").replace("7", "\uff17"),
        PLAIN.replace("Malmö\n", "Malmö\n,EUR/MWh\n"),
        "date;Malmö\n12.01.2024;1.234,5\n13.01.2024;−0,25\n14.01.2024;-\n15.01.2024;7,00 €\n",
        'date,Malmö\n1/12/24,"$1,234.50"\n1/13/24,(0.25)\n1/14/24,N/A\n1/15/24,7\n',
        "date;Malmö\nFri, 12 Jan 2024;1 234,5\n13-Jan-24;-,25\nJanuary 14, 2024;n/e\n20240115;7\n",
        "date,Malmö\n45303,1234.5\n45304,-0.25\n45305,\n45306,7\n",
        ",year,month,day,Malmö\n0,2024,1,15,7\n1,2024,1,14,\n2,2024,1,13,-0.25\n3,2024,1,12,1234.5\n",
    ],
    ids=lambda content: "",
)
def test_variants_give_the_same_numbers(write, content):
    assert_plain(read_prices(write(content)))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("date,p\n01/02/2024,1\n01/03/2024,2\n", {}, "line 2.*01 February or 02 January.*dayfirst"),
        ("date,p\n13/02/2024,1\n02/14/2024,2\n", {}, "line 3.*not a date"),
        ("date,p\n24/01/15,1\n24/01/16,2\n", {}, "year first"),
        ("date;p\n2024-01-01;1.234\n2024-01-02;987\n", {}, "1.234 or 1234.*decimal"),
        ('date,p\n2024-01-01,"1,234"\n', {}, "decimal"),
        ("date;p\n2024-01-01;1,5\n2024-01-02;2,5\n2024-01-03;2.5\n", {}, "line 4.*decimal"),
        ("date,p\n2024-01-01,1,5\n2024-01-02,2,5\n", {}, "3 cells but the header has 2"),
        (PLAIN.replace("-0.25", "closed"), {}, "line 3.*missing='closed'"),
        (PLAIN.replace("2024-01-13", "2024-02-30"), {}, "line 3.*not a date"),
        (PLAIN.replace("2024-01-13", "soon"), {}, "line 3.*not a date"),
        (PLAIN.replace("2024-01-12", "soon"), {}, "line 2.*not a date"),
        (PLAIN + "2024-01-15,8\n", {}, "line 6.*other values than on line 5"),
        ("date,p\nW1-24,1.5\nW2-24,2.5\n", {}, "not a date in a known form"),
        ("date,period,p\n2024-01-13,1,1.5\n2024-01-13,2,2.5\n", {}, "Set minutes"),
        ("time,p\n2024-03-31 01:00,1\n2024-03-31 02:00,2\n", {"timezone": "Europe/Oslo"}, "no such time"),
        ("time,p\n2024-03-13 01:00Z,1\n2024-03-13 02:00,2\n", {}, "line 3.*no UTC offset"),
        ("date,a,b\n2024-01-13,1,2\ndate,b,a\n2024-01-14,2,1\n", {}, "line 3 starts a table with other"),
        ("date,a,date,b\n2024-01-13,1,2024-01-14,2\n2024-01-14,1,2024-01-16,2\n", {}, "side by side"),
        ("made,due,p\n2024-01-13,2024-01-14,2\n", {}, "different times. Set time"),
        ("date a b\n2024-01-13 1 2\n2024-01-14   2\n2024-01-15 1 2\n", {}, "line 3 has fewer cells"),
        ("date,p,currency\n2024-01-13,1,EUR\n2024-01-14,11,NOK\n", {}, "line 3.*'EUR' to 'NOK'"),
        ("date,hour,p\n2024-01-13,8,1.5\n2024-01-13,9,2.5\n", {}, "stamps='start'"),
        ("date,p\n2024-11-01,1\n2024-12-01,2\n13/01/2024,3\n", {}, "line 2.*day and month swapped"),
        ("0\n0.5\n0.25\n", {}, "header=1 or header=0"),
        ("1,25\n2,5\n", {}, "decimal=',' or separator=','"),
        ("return\n#DIV/0!\n0.5\n0.25\n", {}, "line 2.*not a number"),
        ("return\n0.5\n#DIV/0!\n0.25\n", {}, "line 3.*not a number"),
        ('{"records": [{"price": 1.5}]}', {}, "JSON"),
        ("", {}, "no rows of numbers"),
        ("date,p\n", {}, "no rows of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "not text"),
        (b"PK\x03\x04 cut short", {}, "damaged"),
        (b"\xd0\xcf\x11\xe0", {}, "xlsx"),
        (PLAIN, {"timezone": "Oslo"}, "Unknown timezone"),
        (PLAIN, {"decimal": ";"}, "decimal must be"),
        (PLAIN, {"encoding": "ascii"}, "not text in ascii"),
        (PLAIN, {"time": "when"}, "no column 'when'"),
        (PLAIN, {"layout": "matrix"}, "column for each hour"),
        (LONG, {"value": "NOK"}, "no column of numbers 'NOK'"),
        (LONG, {"layout": "wide"}, "set area"),
    ],
    ids=lambda value: "",
)
def test_errors_name_the_cause(write, content, options, message):
    with pytest.raises(InputError, match=message):
        read_prices(write(content), **options)


def test_a_missing_file_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="Cannot open"):
        read_prices(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("content", "options", "start", "price"),
    [
        ("date,p\n01/02/2024,1\n", {"dayfirst": True}, "2024-02-01", 1),
        ("date,p\n01/02/2024,1\n", {"dayfirst": False}, "2024-01-02", 1),
        ("date;p\n2024-01-01;1.234\n", {"decimal": ","}, "2024-01-01", 1234),
        ("date;p\n2024-01-01;1.234\n", {"decimal": "."}, "2024-01-01", 1.234),
        ("date,p\n2024-01-01,-999\n2024-01-02,1\n", {"missing": "-999"}, "2024-01-01", np.nan),
        ("date,p\n2024-01-01,-999.00\n2024-01-02,1\n", {"missing": "-999"}, "2024-01-01", np.nan),
        ("date,hour,p\n2024-01-13,8,1.5\n", {"stamps": "start"}, "2024-01-13 08:00", 1.5),
        ("Hour ending\ntime,p\n2024-01-13 06:00,1\n", {}, "2024-01-13 05:00", 1),
        ("time,p\n2024-01-13T06:00+01:00[Europe/Oslo],1\n", {}, "2024-01-13 06:00+01:00", 1),
        ("time,p\n2024-01-13 05:59:59.999,1\n2024-01-13 07:00:00,2\n", {}, "2024-01-13 06:00", 1),
        ("date,p\n2024-01-13,-1.5%\n", {}, "2024-01-13", -1.5),
        ("date~p\n2024-01-01~1\n", {"separator": "~"}, "2024-01-01", 1),
        ("date,p\nday,money\n2024-01-01,1\n", {"header": 1}, "2024-01-01", 1),
        ("time,p\n2024-01-01 06:00,1\n", {"stamps": "end", "minutes": 30}, "2024-01-01 05:30", 1),
        ("date,period,p\n2024-01-13,3,1.5\n", {"minutes": 30}, "2024-01-13 01:00", 1.5),
        ("traded,due,p\n2024-01-01,2024-01-02,1\n", {"time": "due"}, "2024-01-02", 1),
        ("date,n,p\n2024-01-01,3,1\n", {"time": "date,n", "minutes": 60}, "2024-01-01 02:00", 1),
        ("time,p\n2024-01-01T06:00Z,1\n", {"timezone": "Europe/Oslo"}, "2024-01-01 07:00+01:00", 1),
        ("time,p\n1704088800,1\n", {}, "2024-01-01 06:00Z", 1),
        ("date,hour,p\n2024-01-13,0,1\n,1,2\n", {}, "2024-01-13 00:00", 1),
    ],
)
def test_options_settle_what_is_open(write, content, options, start, price):
    found = read_prices(write(content), **options)["p"]
    assert str(found.index[0]) == str(pd.Timestamp(start))
    np.testing.assert_equal(found.iloc[0], price)


def test_a_long_file_names_the_euro_price_by_area_and_says_so(write):
    found = read_prices(write(LONG))
    assert found.iloc[0].to_dict() == {"DK1": 1, "DK2": 2, "DK1 DKK": 7.5, "DK2 DKK": 15}
    reading = json.loads(json.dumps(found.attrs["reading"]))
    assert reading.items() >= {"layout": "long", "area": "area", "value": "Price EUR", "decimal": ","}.items()
    assert read_prices(write(LONG), value="DKK")["DK2"].item() == 15


def test_the_case_of_a_header_does_not_change_the_currency(write):
    text = LONG.replace("area;DKK;Price EUR", "PRICEAREA;SPOTPRICEDKK;SPOTPRICEEUR")
    assert read_prices(write(text))["DK2"].item() == 2


def test_whole_prices_are_not_taken_for_hours(write):
    found = read_prices(write("date,Real time price,Hour 18\n2024-01-13,12,20\n2024-01-14,13,21\n"))
    assert found.loc["2024-01-14"].to_list() == [13, 21]


def test_what_was_decided_can_be_passed_back(write):
    found = read_prices(write(LONG))
    options = {
        key: value
        for key, value in found.attrs["reading"].items()
        if key not in ("files", "columns", "notes")
    }
    pd.testing.assert_frame_equal(read_prices(write(LONG), **options), found)


@pytest.mark.parametrize("content", ["return\n0,125\nNA\n-1,5\n", "Title\n\nreturn\n0.125\n-\n-1.5\n\n"])
def test_a_file_without_times_has_a_range_index(write, content):
    found = read_prices(write(content))
    assert isinstance(found.index, pd.RangeIndex)
    np.testing.assert_array_equal(found["return"], [0.125, np.nan, -1.5])


def test_years_are_an_integer_index(write):
    assert read_prices(write("year,level\n623,1088\n622,1157\n"))["level"].to_dict() == {622: 1157, 623: 1088}


def test_files_of_different_areas_join_side_by_side(write):
    text = 'MTU (UTC),Price [EUR/MWh],BZN|{}\n"13.01.2024 00:00 - 13.01.2024 01:00",{}\n'
    found = read_prices([write(text.format("FI", 1.5), "a.csv"), write(text.format("SE3", 2.5), "b.csv")])
    assert found.loc["2024-01-13 00:00Z"].to_dict() == {"FI": 1.5, "SE3": 2.5}


def test_files_that_disagree_are_an_error(write):
    other = write("date;Malmö\n15.01.2024;8,5\n", "other.csv")
    with pytest.raises(InputError, match=r"other.csv gives 8.5 for 'Malmö'"):
        read_prices([write(PLAIN), other])


def test_an_archive_is_read_like_its_files(tmp_path):
    with zipfile.ZipFile(tmp_path / "prices.zip", "w") as archive:
        archive.writestr("prices.csv", PLAIN)
    assert_plain(read_prices(tmp_path / "prices.zip"))


def test_a_workbook_joins_its_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Edition", 3])
    for month in (1, 2):
        sheet = book.create_sheet(f"month {month}")
        for row in (["Prices"], [], [None, "Day", "Time", "Price"]):
            sheet.append(row)
        for hour in range(2):
            sheet.append([None, datetime.date(2024, month, 1), datetime.time(hour), month + hour + 0.125])
    book.save(tmp_path / "prices.xlsx")
    found = read_prices(tmp_path / "prices.xlsx")["Price"]
    assert list(found) == [1.125, 2.125, 2.125, 3.125]
    assert found.index[-1] == pd.Timestamp("2024-02-01 01:00")
    assert len(read_prices(tmp_path / "prices.xlsx", sheet="month 2")) == 2


@pytest.mark.parametrize(
    ("name", "column", "rows", "first", "minutes"),
    [
        ("exports/energinet_dk1_dk2", "DK1", 28463, "2021-01-01 00:00+01:00", 60),
        ("exports/entsoe_fi_2015", "FI", 8760, "2015-01-01 00:00+01:00", 60),
        ("exports/entsoe_it_2025_quarter_hours", "IT-North", 10172, "2025-01-01 00:00+01:00", 15),
        ("exports/smard_2024", "Deutschland/Luxemburg", 8784, "2024-01-01 00:00+01:00", 60),
        ("exports/aeso_2000", "Price", 8784, "2000-01-01 00:00-07:00", 60),
        ("exports/aemo_tas1_2024_01", "TAS1", 8928, "2024-01-01 00:00", 5),
        ("series/dk2_se3_hourly", "DK2", 33308, "2017-01-01 00:00Z", 60),
        ("series/norway_daily", "price", 2922, "2015-01-01", 1440),
    ],
)
def test_real_files_have_a_price_for_every_interval(data_dir, name, column, rows, first, minutes):
    found = read_prices(data_dir / f"{name}.csv")
    assert (found.columns[0], len(found), found[column].count()) == (column, rows, rows)
    assert str(found.index[0]) == str(pd.Timestamp(first))
    assert (found.index[1:] - found.index[:-1] == pd.Timedelta(minutes=minutes)).all()
