import numpy as np
import pandas as pd
import pytest

import lmjax as lm

GARCH = {"mu": 0.0, "omega": 0.1, "alpha1": 0.15, "beta1": 0.75}
TESTS = [lm.stats.boswijk, lm.stats.unit_root_bootstrap]


@pytest.fixture(scope="module")
def walks():
    return lm.simulate(lm.models.garch(), GARCH, 500, paths=100).cumsum()


@pytest.fixture(scope="module")
def reverting():
    days = pd.date_range("2020-01-01", periods=500)
    return lm.simulate(lm.models.garch(ar=1), GARCH | {"ar1": 0.8}, days)


@pytest.mark.parametrize("test", TESTS)
def test_size(test, walks):
    pvalues = np.array([test(y, 19, seed).pvalue for seed, y in walks.items()])
    assert (pvalues <= 0.05).mean() <= 0.11
    assert pvalues.mean() == pytest.approx(0.525, abs=0.09)


@pytest.mark.parametrize("test", TESTS)
def test_power_whatever_the_units(test, reverting):
    found = test(reverting, 99)
    assert found.pvalue == pytest.approx(0.01) and found.details["phi"] < 1
    assert test(1e4 * reverting + 50, 9).statistic == pytest.approx(found.statistic, rel=1e-5)


def test_boswijk_is_the_ratio_of_two_fits(reverting):
    model, x = lm.Model(lm.parts.Autoregression(1), lm.parts.Garch()), reverting - reverting.mean()
    ratio = 2 * (lm.fit(model, x).loglik - lm.fit(model, x, fixed={"ar1": 1.0, "const": 0.0}).loglik)
    assert lm.stats.boswijk(reverting, 9).statistic == pytest.approx(ratio, abs=1e-5)


def test_the_variants_share_their_statistic(reverting):
    paper = lm.stats.unit_root_bootstrap(reverting, 19, variant="paper")
    assert paper.statistic == lm.stats.unit_root_bootstrap(reverting, 19).statistic
    assert paper.pvalue == pytest.approx(0.05)


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize(
    "y", [np.arange(10.0), np.ones(200), np.arange(200.0), np.r_[np.sin(range(99)), np.nan, 1]]
)
def test_bad_input_gets_no_number(test, y):
    with pytest.raises(lm.InputError):
        test(y, 9)
