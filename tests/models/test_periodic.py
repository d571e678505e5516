"""The periodic model against the tables of Koopman, Ooms and Carnero, and its holiday dummies."""

import numpy as np
import pandas as pd
import pytest

import lmjax as lm

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
NORD_POOL = {
    "D": [0.146, 0.005, -0.012, 0.033, 0.071, 0.119, 0.078],
    "ar1": [0.682, 1.011, 1.150, 1.097, 1.035, 1.181, 1.097],
    "ar2": [-0.097, 0.043, -0.178, -0.080, 0.028, 0.048, 0.016],
    "ar3": [0.381, -0.067, 0.022, -0.016, -0.064, -0.214, -0.116],
    "const": [0.202, 0.065, 0.030, -0.010, -0.006, -0.102, 0.008],
    "log_scale": [0, -0.371, -0.611, -0.742, -0.671, -0.018, -0.730],
}
EEX = {
    "ar1": [0.389, 0.860, 0.633, 0.752, 0.652, 0.625, 0.729],
    "ar2": [-0.092, -0.086, 0.259, 0.024, 0.263, 0.049, -0.032],
    "ar3": [0.511, 0.053, 0.016, 0.149, -0.061, 0.078, 0.127],
}
MODEL = lm.models.periodic_sarfima_garch()


def noise(index):
    return pd.Series(np.random.default_rng(0).normal(size=len(index)), index)


def by_name(table):
    rows = {f"{family}[{day}]": row[i] for family, row in table.items() for i, day in enumerate(DAYS)}
    names = MODEL.bind(noise(pd.date_range("2000", periods=500))).names
    given = rows | {"omega": 0.000504, "alpha1": 0.406, "beta1": 0.594, "nu": 3.98}
    return {name: given.get(name, 0.0) for name in names}


def dummy_dates(model, index):
    """The dates on which each column that is not a constant or a cycle is 1."""
    loglik = model.bind(noise(index))
    names = loglik.layout.split(np.array(loglik.names))[0]
    return {
        name: list(index[row[: len(index)] == 1].strftime("%m-%d"))
        for key in ("periodic", "common")
        for name, row in zip(names[key], loglik.data[key], strict=True)
        if not name.startswith(("const", "cos", "sin"))
    }


@pytest.fixture(scope="module")
def prices():
    return lm.simulate(MODEL, by_name(NORD_POOL), pd.date_range("1993-01-18", periods=3400), seed=1)


def test_the_default_model_has_63_parameters():
    assert len(by_name(NORD_POOL)) == 63


def test_norwegian_holidays_give_the_205_parameters_of_the_paper():
    model, index = lm.models.periodic_sarfima_garch(holidays="NO"), pd.date_range("1993-01-18", "2005-04-10")
    assert len(model.bind(noise(index)).names) == 205
    counts = [len(dates) for dates in dummy_dates(model, index).values()]
    assert (len(counts), counts.count(1)) == (142, 54)


@pytest.mark.parametrize(("table", "rho_1"), [(NORD_POOL, 0.951), (EEX, 0.468)])
def test_rho_1_of_the_paper(prices, table, rho_1):
    fit = lm.fit(MODEL, prices, fixed=by_name(table))
    assert fit.derived.loc["rho_1", "estimate"] == pytest.approx(rho_1, abs=5e-4)


def test_table_2_is_recovered_from_its_simulation(prices):
    fit = lm.fit(MODEL, prices)
    z = (fit.params - pd.Series(by_name(NORD_POOL))) / fit.std_errors
    assert fit.converged
    assert z.abs().max(skipna=False) < 3.5
    assert 0.6 < (z**2).mean() < 1.5


def test_a_lag_stops_at_the_next_holiday():
    holidays = {"eve": ["2020-12-24"], "feast": ["2020-12-26"]}
    model = lm.models.periodic_sarfima_garch(ar=2, holidays=holidays)
    assert dummy_dates(model, pd.date_range("2020-06-01", periods=300)) == {
        "eve[Thu]": ["12-24"],
        "eve_lag1[Fri]": ["12-25"],
        "feast[Sat]": ["12-26"],
        "feast_lag1[Sun]": ["12-27"],
        "feast_lag2[Mon]": ["12-28"],
    }


def test_lags_of_business_days_skip_the_weekend():
    model = lm.models.periodic_sarfima_garch(5, ar=1, holidays=["2020-12-25", "2020-12-19"])
    found = dummy_dates(model, pd.bdate_range("2020-06-01", periods=200))
    assert found == {"holiday[Fri]": ["12-25"], "holiday_lag1[Mon]": ["12-28"]}


def test_a_country_code_brings_its_holidays():
    model = lm.models.periodic_sarfima_garch(holidays="FR", holiday_lags=0, common="holidays")
    dates = dummy_dates(model, pd.date_range("2021-01-02", "2021-12-31")).values()
    assert ["07-14"] in dates
    assert ["04-05"] in dates


def test_empty_and_collinear_interventions_are_dropped():
    given = {"outage": ["2020-07-01"], "again": ["2020-07-01"], "later": ["2030-01-01"]}
    model = lm.models.periodic_sarfima_garch(interventions=given)
    assert dummy_dates(model, pd.date_range("2020-06-01", periods=300)) == {"outage": ["07-01"]}


def test_hours_follow_the_wall_clock_through_its_changes():
    index = pd.date_range("2021-03-01", "2021-11-30", freq="h", tz="Europe/Oslo")
    model = lm.models.periodic_sarfima_garch(24, ar=1, calendar=(), variance_calendar=())
    np.testing.assert_array_equal(model.bind(noise(index)).data["season"][: len(index)], index.hour)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"common": "arr"}, "no family here"),
        ({"x_lags": 2}, "was not given"),
        ({"holiday_lags": 2}, "would be ignored"),
        ({"holidays": "XX"}, "no calendar 'XX'"),
        ({"holidays": ["Christmas"]}, "Cannot read 'Christmas' as a date"),
        ({"period": 1}, "at least 2"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(lm.InputError, match=message):
        lm.models.periodic_sarfima_garch(**options).bind(noise(pd.date_range("2020", periods=300)))
