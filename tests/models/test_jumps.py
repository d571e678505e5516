"""The jump mixture: recovery, posterior probabilities and its degenerate peaks."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lmjax as lm

DATES = pd.date_range("2010-01-01", periods=2300)
MEAN = {"mu": 40, "trend": -1, "cos_year": 6, "sin_year": -2, "cos_half_year": 1, "sin_half_year": 0}
MEAN |= {"weekday": 8, "ar1": 0.7}
SEASONAL = {"jump_prob[winter]": 0.12, "jump_prob[spring]": 0.03, "jump_prob[summer]": 0.05}
SEASONAL |= {"jump_prob[fall]": 0.08, "jump_mean": 15, "jump_sd": 25}
TRUTH = MEAN | {"omega": 8, "alpha1": 0.1, "beta1": 0.4} | SEASONAL
CONSTANT = lm.models.ar_garch_jump(garch=False, jumps="constant")


@pytest.fixture(scope="module")
def fit():
    model = lm.models.ar_garch_jump()
    return lm.fit(model, lm.simulate(model, TRUTH, DATES, seed=1))


def test_parameters_are_recovered_with_errors_of_the_right_size(fit):
    paths = lm.simulate(fit.model, TRUTH, DATES, paths=12, seed=1)
    fits = [lm.fit(fit.model, paths[column]) for column in paths]
    z = pd.DataFrame([(found.params - pd.Series(TRUTH)) / found.std_errors for found in fits])
    assert all(found.converged for found in fits)
    assert z.mean(skipna=False).abs().max(skipna=False) < 3.5 / np.sqrt(len(z))
    assert 0.8 < z.to_numpy().std() < 1.2


def test_posterior_probabilities_follow_bayes_rule(fit):
    simple = lm.fit(CONSTANT, fit.y)
    p, residuals = simple.params, simple.residuals
    calm = (1 - p["jump_prob"]) * stats.norm.pdf(residuals, 0, np.sqrt(p["sigma2"]))
    jump = p["jump_prob"] * stats.norm.pdf(
        residuals, p["jump_mean"], np.sqrt(p["sigma2"] + p["jump_sd"] ** 2)
    )
    np.testing.assert_allclose(simple.jump_probabilities, jump / (calm + jump), 1e-9)
    assert simple.jump_probabilities.mean() == pytest.approx(p["jump_prob"], rel=1e-5)


def test_a_spike_far_in_both_tails_has_a_finite_likelihood(fit):
    spiked = fit.y.mask(fit.y.index == "2012-02-09", 1e5)
    evaluated = lm.fit(fit.model, spiked, fixed=TRUTH)
    assert -1e8 < evaluated.loglik < -1e6


def test_a_variance_that_collapses_on_repeated_prices_is_never_called_a_maximum():
    rng = np.random.default_rng(0)
    sticky = 40 + np.cumsum(rng.normal(size=len(DATES)) * (rng.random(len(DATES)) < 0.3))
    with pytest.warns(lm.ConvergenceWarning, match="a variance shrinks to zero"):
        assert not lm.fit(CONSTANT, pd.Series(sticky, DATES)).converged


def test_a_proper_peak_is_preferred_to_a_degenerate_one(fit):
    capped = fit.y.mask((DATES.day_of_year > 100) & (DATES.day_of_year < 130), 30.0)
    degenerate = dict.fromkeys(MEAN, 0.0) | {"ar1": 1.0, "sigma2": 1e-8}
    degenerate |= {"jump_prob": 0.9, "jump_mean": 0.0, "jump_sd": 10.0}
    default = lm.fit(CONSTANT, capped)
    assert default.converged
    assert default.params["sigma2"] > 5
    assert lm.fit(CONSTANT, capped, start=degenerate).loglik == pytest.approx(default.loglik)


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_units_do_not_matter(fit, unit):
    scaled = lm.fit(fit.model, fit.y * unit)
    assert scaled.loglik + fit.nobs * np.log(unit) == pytest.approx(fit.loglik, abs=1e-6)
    assert scaled.params["jump_sd"] == pytest.approx(fit.params["jump_sd"] * unit, rel=1e-5)
