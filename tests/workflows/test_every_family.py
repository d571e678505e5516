"""Batches, bootstraps, Monte Carlo studies and backtests need no code of a model's own."""

import numpy as np
import pandas as pd
import pytest
from batch_families import DAYS, FAMILIES

import lmjax as lm

every_family = pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)


@every_family
def test_a_batch_equals_single_fits(family):
    paths = family.simulate(3)
    fits = lm.fit_many(family.model, paths, **family.inputs)
    for number, y in paths.items():
        single = lm.fit(family.model, y, **family.inputs)
        assert fits.loglik[number] == pytest.approx(single.loglik, abs=1e-8)
        np.testing.assert_allclose(fits.params.loc[number], single.params, rtol=1e-7, atol=1e-9)
        np.testing.assert_allclose(fits.std_errors.loc[number], single.std_errors, rtol=1e-6)
        assert str(fits[number].summary()) == str(single.summary())


@every_family
def test_monte_carlo_fits_the_paths_that_simulate_gives(family):
    study = lm.monte_carlo(family.model, family.params, DAYS, 3, seed=0, **family.inputs)
    fits = lm.fit_many(family.model, family.simulate(3), **family.inputs)
    np.testing.assert_allclose(study.params, fits.params, rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(study.std_errors, fits.std_errors, rtol=1e-6)
    assert study.truth.notna().all()


@every_family
def test_bootstrap_errors_are_near_the_hessians(family):
    fit = lm.fit(family.model, family.simulate(3)[0], **family.inputs)
    ratios = lm.bootstrap(fit, 24, warm_start=True).std_errors / fit.std_errors
    # At this length GARCH estimates are far from normal, so the Hessian is no yardstick for them.
    assert 0.7 < ratios.drop(["omega", "alpha1", "beta1", "nu"], errors="ignore").median() < 1.4


@every_family
def test_the_future_does_not_reach_a_forecast(family):
    y, known = family.simulate(3)[0], 780
    changed = y.where(np.arange(len(y)) < known, 50 * y + 7)
    inputs = {
        role: value.where(value.index < DAYS[known], 1 - value) for role, value in family.inputs.items()
    }
    settings = {"window": 760, "step": 10, "horizon": 3, "paths": 200}
    first = lm.backtest(family.model, y, **settings, **family.inputs)
    second = lm.backtest(family.model, changed, **settings, **inputs)

    before, columns = slice(None, DAYS[known - 1]), ["mean", "median", "variance"]
    assert len(first.quantiles.loc[before]) == 9
    pd.testing.assert_frame_equal(first.quantiles.loc[before], second.quantiles.loc[before], check_exact=True)
    pd.testing.assert_frame_equal(
        first.forecasts.loc[before, columns], second.forecasts.loc[before, columns], check_exact=True
    )
    assert not np.allclose(first.quantiles.iloc[-3:], second.quantiles.iloc[-3:])
