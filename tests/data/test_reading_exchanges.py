"""Known prices are written in each exchange's manner across both clock changes, and must come back."""

import numpy as np
import pandas as pd
import pytest

from lmjax.data.reading import read_prices
from lmjax.exceptions import LmjaxWarning

HOUR = pd.Timedelta(hours=1)
CHANGES = {"Europe": ("2023-03-26", "2023-10-29"), "America": ("2023-03-12", "2023-11-05")}
MANNERS = {}


def manner(zone, column, step="h"):
    def register(write):
        MANNERS[write.__name__] = (write, zone, column, step)
        return write

    return register


def known_prices(zone, season, step="h"):
    day = pd.Timestamp(CHANGES.get(zone.split("/")[0], CHANGES["America"])[season])
    index = pd.date_range(day - 24 * HOUR, day + 48 * HOUR, freq=step, tz=zone, inclusive="left", unit="us")
    return pd.Series(np.arange(len(index)) * 0.75 - 5.25, index)


def comma(price):
    return f"{price:.2f}".replace(".", ",")


def period(start, step=HOUR):
    return (start - start.normalize()) // step + 1


def by_day(prices):
    return [day for _, day in prices.groupby(prices.index.date)]


def with_3a_and_3b(day):
    cells = {(start.hour, start.fold): comma(price) for start, price in day.items()}
    return [cells.get(hour, "") for hour in sorted([(hour, 0) for hour in range(24)] + [(2, 1)])]


LABELS = ["1", "2", "3A", "3B", *map(str, range(4, 25))]


@manner("Europe/Oslo", "NO2")
def nord_pool_wide(prices):
    yield from ("Elspot Prices in EUR/MWh", "Data was last updated 31-12-2023", ";Hours;SYS;NO2")
    for start, price in prices.items():
        if start.hour == 3 and (start - HOUR).hour == 1:
            yield f"{start:%d-%m-%Y};02\xa0-\xa003;;"
        yield f"{start:%d-%m-%Y;%H}\xa0-\xa0{(start.hour + 1) % 24:02};1,5;{comma(price)}"


@manner("Europe/Oslo", "NO2")
def nord_pool_html(prices):
    rows = ("<tr><td>" + line.replace(";", "</td><td>") + "</td></tr>" for line in nord_pool_wide(prices))
    yield from ("<html><table>", *rows, "</table></html>")


@manner("Europe/Berlin", "NO2", "15min")
def nord_pool_portal(prices):
    yield "Delivery Start (CET);Delivery End (CET);NO1 Price (EUR);NO2 Price (EUR)"
    for start, price in prices.items():
        yield f"{start:%d.%m.%Y %T};{start + HOUR / 4:%d.%m.%Y %T};1.50;{price}"


@manner("Europe/Berlin", "price")
def matrix_with_3a_and_3b(prices):
    yield ";".join(["Date", *LABELS, "Average"])
    for day in by_day(prices):
        yield ";".join([f"{day.index[0]:%d.%m.%y}", *with_3a_and_3b(day), "9,99"])


@manner("Europe/Berlin", "price")
def epex_newest_first(prices):
    yield "# 01/01/2024 12:45:00 PM : Prices - EPEX Spot Market Auction - germany"
    yield ";".join(["Delivery day", *(f"Hour {label}" for label in LABELS), "Minimum", "Baseload"])
    for day in reversed(by_day(prices)):
        yield ";".join([f"{day.index[0]:%d/%m/%Y}", *with_3a_and_3b(day), "0,1", "9,99"])


@manner("Europe/Berlin", "price")
def days_across_the_top(prices):
    days = by_day(prices)
    yield ";".join(["", *(f"{day.index[0]:%d-%m-%Y}" for day in days)])
    for hour, *cells in zip(sorted([*range(24), 2]), *map(with_3a_and_3b, days), strict=True):
        yield ";".join([f"{hour:02} - {hour + 1:02}", *cells])
    yield "Average;1,0;2,0;3,0"


@manner("Europe/Madrid", "column 6")
def omie(prices):
    yield "MARGINALPDBC;"
    yield from (f"{start:%Y;%m;%d};{period(start)};1.5;{price};" for start, price in prices.items())
    yield "*"


@manner("Europe/Rome", "NORD")
def gme(prices):
    yield '"Data/Date\n(YYYYMMDD)";"Ora\n/Hour";PUN;NORD'
    yield from (f"{start:%Y%m%d};{period(start)};1,5;{comma(price)}" for start, price in prices.items())


@manner("Europe/Rome", "PUN", "15min")
def gme_quarters(prices):
    yield "Data;Ora;Periodo;PUN"
    for start, price in prices.items():
        yield f"{start:%d/%m/%Y};{period(start)};{period(start, HOUR / 4)};{comma(price)}"


@manner("Europe/Prague", "Cena")
def ote(prices):
    yield from ("Denní trh", "", "Den;Hodina;Cena (EUR/MWh);Množství (MWh)")
    yield from (
        f"{start:%d. %m. %Y};{period(start)};{comma(price)};3 120,5" for start, price in prices.items()
    )
    yield "Celkem;;;99 000,5"


@manner("Europe/Warsaw", "RCE")
def pse(prices):
    yield "Data;Godzina;RCE"
    for start, price in prices.items():
        end = start + HOUR
        yield f"{start:%Y%m%d};{end.hour or 24}{'A' * end.fold};{comma(price)}"


@manner("Europe/London", "System Sell Price", "30min")
def elexon(prices):
    yield "Settlement Date,Settlement Period,System Sell Price,Net Imbalance Volume"
    yield from (
        f"{start:%d/%m/%Y},{period(start, HOUR / 2)},{price},-3.125" for start, price in prices.items()
    )


@manner("Europe/London", "systemSellPrice", "30min")
def elexon_with_utc(prices):
    yield "settlementDate,settlementPeriod,startTime,createdDateTime,systemSellPrice,bsadDefaulted"
    for start, price in prices.items():
        utc = start.tz_convert("UTC")
        yield f"{start:%F},{period(start, HOUR / 2)},{utc:%FT%TZ},2024-01-01T09:44:00Z,{price},false"


@manner("Europe/Copenhagen", "DK1", "15min")
def energinet(prices):
    yield "TimeUTC;TimeDK;PriceArea;DayAheadPriceDKK;DayAheadPriceEUR"
    for start, price in prices[::-1].items():
        for area, euros in (("DK2", 1.5), ("DK1", price)):
            yield f"{start.tz_convert('UTC'):%FT%T};{start:%FT%T};{area};{comma(7 * euros)};{comma(euros)}"


@manner("Europe/Berlin", "DK1")
def newest_first_on_the_local_clock(prices):
    yield "Time,Area,Price"
    for start, price in prices[::-1].items():
        yield from (f"{start:%F %R},DK1,{price}", f"{start:%F %R},DK2,1.5")


@manner("Europe/Berlin", "Germany")
def smard_in_english(prices):
    yield "Date;Start;End;Germany [€/MWh] Original resolutions;Poland [€/MWh] Original resolutions"
    for start, price in prices.items():
        yield f"{start:%b %d, %Y;%I:%M %p};{start + HOUR:%I:%M %p};{price};-"


@manner("Europe/Berlin", "FR", "15min")
def entsoe_with_zone_suffixes(prices):
    yield '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"'
    for start, price in prices.items():
        ends = (f"{t:%d/%m/%Y %T}" + f" ({t:%Z})" * (t.hour == 2) for t in (start, start + HOUR / 4))
        yield f'"{" - ".join(ends)}","BZN|FR","Without sequence","{price}",""'


@manner("Europe/Helsinki", "price")
def iso_offsets(prices):
    yield "time,price"
    yield from (f"{start.isoformat()},{price}" for start, price in prices.items())


@manner("Europe/Berlin", "price", "15min")
def stamped_at_the_end(prices):
    yield "time,price"
    yield from (f"{start + HOUR / 4:%F %R},{price}" for start, price in prices.items())


@manner("Europe/Berlin", "price")
def range_that_looks_like_an_offset(prices):
    yield "time,price"
    yield from (f"{start:%F %R}-{start + HOUR:%R},{price}" for start, price in prices.items())


@manner("Europe/Berlin", "price")
def traded_the_day_before(prices):
    yield "Auction time,Delivery date,Stunde,price"
    for start, price in prices.items():
        yield f"{start.date() - 24 * HOUR} 12:00,{start:%F},{period(start)},{price}"


@manner("Europe/Berlin", "price")
def ends_just_short_of_the_hour(prices):
    yield "time,price"
    yield from (f"{start:%F %H}:59:59,{price}" for start, price in prices.items())


@manner("Europe/Berlin", "price")
def midnight_under_the_day_that_it_ends(prices):
    yield "date,time,price"
    yield from (f"{start:%F},{(start.hour + 1) % 24:02}:00,{price}" for start, price in prices.items())


@manner("Europe/Berlin", "price")
def times_stored_as_numbers(prices):
    yield "date,time,price"
    yield from (f"{start:%F},{100 * start.hour},{price}" for start, price in prices.items())


@manner("Europe/Berlin", "price")
def am_and_pm_in_a_column(prices):
    yield "date,time,half,price"
    yield from (f"{start:%F,%I:%M,%p},{price}" for start, price in prices.items())


@manner("Europe/Helsinki", "price")
def offsets_in_a_column(prices):
    yield "time,offset,price"
    yield from (f"{start:%F %R},{start.isoformat()[-6:]},{price}" for start, price in prices.items())


@manner("America/Denver", "price")
def zone_in_a_column(prices):
    yield "time,tz,price"
    yield from (f"{start:%F %R},America/Denver,{price}" for start, price in prices.items())


@manner("Europe/Warsaw", "rce_pln", "15min")
def pse_with_a_range_beside_its_end(prices):
    yield "dtime,period,rce_pln,business_date"
    for start, price in prices.items():
        end = start + HOUR / 4
        yield f"{end:%F %T},{start:%R} - {end:%R},{price},{start:%F}"


@manner("Europe/Berlin", "España")
def esios(prices):
    yield "id;name;geoid;geoname;value;datetime"
    for start, price in prices.items():
        yield f"600;Precio mercado SPOT Diario;1;Portugal;1.5;{start.isoformat()}"
        yield f"600;Precio mercado SPOT Diario;3;España;{price};{start.isoformat()}"


@manner("America/Chicago", "HB_WEST")
def ercot(prices):
    yield "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag"
    for start, price in prices.items():
        for point, value in (("HB_NORTH", 1.5), ("HB_WEST", price)):
            yield f"{start:%m/%d/%Y},{start.hour + 1:02}:00,{point}, {value},{'NY'[start.fold]}"


@manner("America/Chicago", "HB_WEST", "15min")
def ercot_real_time(prices):
    yield "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,Price,DSTFlag"
    for start, price in sorted(prices.items(), key=lambda item: -item[0].fold):
        quarter = start.minute // 15 + 1
        yield f"{start:%m/%d/%Y},{start.hour + 1},{quarter},HB_WEST,HU,{price},{'NY'[start.fold]}"


@manner("America/New_York", "WESTERN HUB")
def pjm(prices):
    yield (
        "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,type,system_energy_price_da,"
        "total_lmp_da,congestion_price_da,row_is_current,version_nbr"
    )
    for start, price in prices.items():
        times = f"{start.tz_convert('UTC'):%m/%d/%Y %I:%M:%S %p},{start:%m/%d/%Y %I:%M:%S %p}"
        yield f"{times},51288,WESTERN HUB,HUB,2.5,{price},0.1,True,1"
        yield f"{times},1,PJM-RTO,ZONE,2.5,3.5,0.1,True,1"


@manner("America/New_York", "N.Y.C.")
def nyiso(prices):
    yield '"Time Stamp","Name","PTID","LBMP ($/MWHr)","Marginal Cost Losses ($/MWHr)"'
    for start, price in prices.items():
        yield f'"{start:%m/%d/%Y %R}","N.Y.C.",61761,{price},0.5'
        yield f'"{start:%m/%d/%Y %R}","WEST",61752,1.5,0.5'


@manner("America/Los_Angeles", "NP15 LMP")
def caiso_unsorted(prices):
    yield "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,NODE,LMP_TYPE,MW,GROUP"
    for group, kind in enumerate(("LMP", "MCC")):
        for start, price in prices.sample(frac=1, random_state=0).items():
            utc, hour = start.tz_convert("UTC"), 25 if start.fold else start.hour + 1
            times = f"{utc:%FT%T}-00:00,{utc + HOUR:%FT%T}-00:00,{start:%F},{hour},0"
            yield f"{times},NP15,{kind},{price + group},{group}"


@manner("America/Edmonton", "Price")
def aeso(prices):
    yield from ("Pool Price", "", '""', "Date (HE),Price ($),AIL Demand (MW)")
    for start, price in prices.items():
        hour = max(start.hour + 1, (start + HOUR).hour)
        yield f'"{start:%m/%d/%Y} {hour:02}{"*" * start.fold}","{price}","9,700.0"'


@pytest.mark.parametrize("season", [0, 1], ids=["spring", "autumn"])
@pytest.mark.parametrize("name", MANNERS)
def test_prices_come_back_at_their_own_times(tmp_path, name, season):
    write, zone, column, step = MANNERS[name]
    prices = known_prices(zone, season, step)
    path = tmp_path / "export.csv"
    path.write_text("\n".join(write(prices)), encoding="utf-8")
    found = read_prices(path)[column]
    assert str(found.index.tz) == zone
    assert list(found.index) == list(prices.index)
    np.testing.assert_array_equal(found, prices)


@pytest.mark.parametrize("season", [0, 1])
def test_a_clock_that_never_changes_stays_naive(tmp_path, season):
    prices = known_prices("Etc/GMT+5", season)
    lines = ["\\\\Hourly Ontario Energy Price,,,", "\\\\For 2023,,,", "Date,Hour,HOEP,Hour 1 Predispatch"]
    lines += [f"{start:%F},{start.hour + 1},{price},12.25" for start, price in prices.items()]
    (tmp_path / "ieso.csv").write_text("\n".join(lines))
    found = read_prices(tmp_path / "ieso.csv")
    assert list(found) == ["HOEP", "Hour 1 Predispatch"]
    assert list(found["HOEP"].items()) == list(prices.tz_localize(None).items())


def test_a_zone_that_the_changes_leave_open_is_a_warning(tmp_path):
    prices = known_prices("America/Denver", 1)
    path = tmp_path / "prices.csv"
    path.write_text("time,price\n" + "\n".join(f"{start:%F %R},{price}" for start, price in prices.items()))
    with pytest.warns(LmjaxWarning, match="Set timezone"):
        guessed = read_prices(path)
    assert list(guessed.index.tz_localize(None)) == list(prices.index.tz_localize(None))
    assert list(read_prices(path, timezone="America/Denver")["price"].items()) == list(prices.items())


def test_files_of_one_day_join_across_a_change(tmp_path):
    prices = known_prices("America/New_York", 1)
    paths = [tmp_path / f"{number}.csv" for number in range(4)]
    for path, part in zip(paths, [*by_day(prices)[::-1], prices[20:30]], strict=True):
        path.write_text("\n".join(nyiso(part)))
    assert list(read_prices(paths)["N.Y.C."].items()) == list(prices.items())


def test_files_join_across_a_move_to_quarter_hours(tmp_path):
    hours, quarters = known_prices("Europe/Madrid", 1)[:49], known_prices("Europe/Madrid", 1, "15min")[196:]
    (tmp_path / "a.1").write_text("\n".join(omie(hours)))
    lines = (f"{start:%Y;%m;%d};{period(start, HOUR / 4)};1.5;{price};" for start, price in quarters.items())
    (tmp_path / "b.1").write_text("MARGINALPDBC;\n" + "\n".join(lines))
    found = read_prices([tmp_path / "a.1", tmp_path / "b.1"])
    assert list(found["column 6"].items()) == [*hours.items(), *quarters.items()]


def test_a_report_of_one_day_takes_the_date_in_its_title(tmp_path):
    path = tmp_path / "omie.txt"
    hours = ";".join(map(str, range(1, 25)))
    lines = ["OMIE;Fecha Emisión :14/01/2024 - 13:20;;15/01/2024;Precio (EUR/MWh);", "", f";{hours};"]
    lines += [
        f"{area};" + ";".join(f" {hour},5" for hour in range(24)) + ";" for area in ("España", "Portugal")
    ]
    path.write_text("\n".join(lines), encoding="cp1252")
    found = read_prices(path)
    assert list(found) == ["España", "Portugal"]
    assert found.loc["2024-01-15 07:00", "España"] == 7.5
