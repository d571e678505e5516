"""Seasonal adjustments, spike replacement and the weekly ARCH model."""

import jax
import numpy as np
import pandas as pd
import pytest

import lmjax as lm

DAYS = pd.date_range("2015-01-01", periods=1100)
HOURS = pd.date_range("2020-01-01", periods=5000, freq="h", tz="Europe/Oslo")
RETURNS = pd.Series(np.random.default_rng(0).normal(size=len(DAYS)), DAYS) * (1 + DAYS.day_of_week)


def test_weekly_arch_is_recovered():
    truth = {"const": 0.1, "cos_week": 0.2, "sin_week": -0.5, "cos_half_week": 0.1, "sin_half_week": 0.4}
    truth |= {"ar1": -0.2, "ar2": -0.1, "omega": 0.4472, "alpha1": 0.3273, "nu": 5}
    model = lm.models.weekly_arch()
    fit = lm.fit(model, lm.simulate(model, truth, DAYS, seed=1))
    assert fit.converged
    for name, value in truth.items():
        assert abs(fit.params[name] - value) < 3 * fit.std_errors[name], name
    derived = lm.fit(model, fit.y, fixed=truth).derived["estimate"]
    assert derived["unconditional_variance"] == pytest.approx(0.6648, abs=5e-5)
    assert derived["half_life"] == pytest.approx(0.62, abs=5e-3)


def test_scaling_gives_each_weekday_and_month_a_unit_mean_square():
    scaled = lm.VolatilityScaling.fit(RETURNS).apply(RETURNS)
    np.testing.assert_allclose((scaled**2).groupby([DAYS.day_of_week, DAYS.month]).mean(), 1)


def test_scaling_applies_to_new_dates_in_any_order_and_can_be_undone():
    scaling = lm.VolatilityScaling.fit(RETURNS)
    new = pd.Series([1.0, 2.0, 3.0], ["2030-03-06", "2030-03-04", "2030-03-05"])
    expected = new.to_numpy() / np.sqrt(scaling.table.loc[["Wed", "Mon", "Tue"], "Mar"])
    np.testing.assert_allclose(scaling.apply(new), expected)
    pd.testing.assert_series_equal(scaling.undo(scaling.apply(new)), new)


def test_scaling_names_the_cells_it_never_saw():
    with pytest.raises(lm.InputError, match="Mon in Apr"):
        lm.VolatilityScaling.fit(RETURNS[:"2015-03-31"]).apply(RETURNS)


def test_a_model_that_scales_reports_the_likelihood_of_the_raw_returns():
    scaled = lm.VolatilityScaling.fit(RETURNS).apply(RETURNS)
    inside, outside = lm.models.weekly_arch(scale=True).bind(RETURNS), lm.models.weekly_arch().bind(scaled)
    params = dict.fromkeys(inside.names, 0.2) | {"nu": 5}
    with jax.enable_x64(True):
        difference = inside.terms(params) - outside.terms(params)
    np.testing.assert_allclose(difference, np.log(scaled / RETURNS).iloc[2:], atol=1e-10)


def test_dummies_equal_a_regression_within_each_regime_and_can_be_undone():
    regimes = pd.Series(np.arange(len(HOURS)) // 37 % 2, HOURS)
    y = np.random.default_rng(0).normal(size=len(HOURS)) + (1 + regimes) * np.sin(HOURS.hour.to_numpy())
    dummies = lm.SeasonalDummies.fit(y, regimes)
    adjusted = dummies.apply(y, regimes)
    calendar = pd.DataFrame({"hour": HOURS.hour, "day": HOURS.day_of_week, "month": HOURS.month}, HOURS)
    design = pd.get_dummies(calendar.astype("category"), dtype=float)
    for rows in (regimes == 0, regimes == 1):
        explained = design[rows] @ np.linalg.lstsq(design[rows], y[rows])[0]
        np.testing.assert_allclose(adjusted[rows], y[rows] - explained + y[rows].mean(), atol=1e-9)
    np.testing.assert_allclose(dummies.undo(adjusted, regimes), y, atol=1e-12)
    inside = lm.models.rs_sarfima(deseasonalize=True).bind(y, regimes=regimes)
    np.testing.assert_allclose(inside.data["y"][: len(y)], adjusted, atol=1e-12)
    with pytest.raises(lm.InputError, match="fitted for the regimes 0, 1"):
        dummies.apply(y)


def test_a_run_of_spikes_takes_the_mean_of_its_neighbours():
    prices = pd.Series([500, 30, 400, 900, 50, np.nan, 100, 101])
    np.testing.assert_array_equal(lm.replace_spikes(prices, 100), [30, 30, 40, 40, 50, np.nan, 100, 100])
    with pytest.raises(lm.InputError, match="Raise the threshold"):
        lm.replace_spikes(prices, 10)
