"""Bootstraps and Monte Carlo studies, and resuming them."""

import numpy as np
import pandas as pd
import pytest
from batch_families import DAYS, FAMILIES
from scipy import stats

import lmjax as lm

GARCH = FAMILIES["garch"]
NOISE = lm.Model(), {"mu": 1.0, "sigma2": 4.0}


@pytest.fixture(scope="module")
def fit():
    return lm.fit(GARCH.model, GARCH.simulate(1))


def test_monte_carlo_matches_the_theory_of_a_sample_mean():
    tests = {"true": lambda fit: fit.wald("mu", value=1.0), "false": lambda fit: fit.wald("mu")}
    study = lm.monte_carlo(*NOISE, 100, 2000, tests=tests)
    assert study.rmse["mu"] == pytest.approx(0.2, rel=0.05)
    assert study.bias["sigma2"] == pytest.approx(-0.04, abs=0.04)
    exact = 1 - 2 * stats.t.sf(1.959964 * np.sqrt(0.99), 99)
    assert study.coverage["mu"] == pytest.approx(exact, abs=0.015)
    assert study.rejections["true"] == pytest.approx(study.size["mu"])
    assert study.rejections["false"] > 0.99
    assert "All 2000 replications converged" in repr(study)


def test_monte_carlo_of_a_misspecified_model():
    study = lm.monte_carlo(GARCH.model, GARCH.params, 100, 200, fit_model=lm.Model(), cov="sandwich")
    assert study.truth["mu"] == 0.1 and np.isnan(study.truth["sigma2"])
    assert 0.9 <= study.coverage["mu"] <= 0.99


@pytest.mark.parametrize("method", ["parametric", "residual"])
def test_bootstrap_of_a_sample_mean(method):
    fit = lm.fit(lm.Model(), lm.simulate(*NOISE, 100))
    found = lm.bootstrap(fit, 2000, method=method, statistic=lambda fit: {"twice": 2 * fit.params["mu"]})
    assert found.std_errors["mu"] == pytest.approx(fit.y.std(ddof=0) / 10, rel=0.05)
    np.testing.assert_allclose(found.params["twice"], 2 * found.params["mu"])
    for kind in ("percentile", "basic"):
        normal = fit.to_frame().loc["mu", ["lower", "upper"]]
        np.testing.assert_allclose(found.interval(method=kind).loc["mu"], normal, atol=0.04)


def test_bootstrap_ratios_follow_chi_square_in_a_regular_test():
    y = lm.simulate(*NOISE, 100, seed=3)
    null, full = lm.fit(lm.Model(), y, fixed={"mu": 1.0}), lm.fit(lm.Model(), y)
    found = lm.bootstrap(null, 1000, alternative=full)
    assert stats.kstest(found.ratios, stats.chi2(1).cdf).pvalue > 0.01
    assert found.test.pvalue == pytest.approx(lm.lr_test(null, full).pvalue, abs=0.05)


def test_bootstrap_test_of_no_jumps():
    jumps = FAMILIES["jumps"]
    y = jumps.simulate(1)
    null = lm.fit(lm.models.ar_garch_jump(garch=False, jumps=None), y)
    found = lm.bootstrap(null, 39, alternative=lm.fit(jumps.model, y))
    assert found.test.pvalue == pytest.approx(1 / 40)
    assert (found.ratios > -1e-6).all()


def test_draws_depend_on_the_seed_alone(fit):
    whole = lm.bootstrap(fit, 20, seed=5).params
    pd.testing.assert_frame_equal(lm.bootstrap(fit, 20, seed=5, chunk_size=3).params, whole, check_exact=True)
    pd.testing.assert_frame_equal(lm.bootstrap(fit, 8, seed=5).params, whole[:8], check_exact=True)
    assert not np.allclose(lm.bootstrap(fit, 8, seed=6).params, whole[:8])


def test_failed_replications_are_counted(fit):
    def refusing(refit):
        if refit.params["mu"] > fit.params["mu"]:
            raise lm.InputError("too high")
        return 0.0

    with pytest.warns(lm.ConvergenceWarning, match="of 20 replications failed"):
        found = lm.bootstrap(fit, 20, statistic=refusing)
    high = lm.bootstrap(fit, 20).params["mu"] > fit.params["mu"]
    assert found.failed == high.sum() > 0
    assert found.params[high].isna().all(axis=None) and set(found.message[high]) == {"too high"}


def test_an_interrupted_run_resumes(tmp_path):
    calls, path = [], tmp_path / "study.jsonl"

    def study(stop_after=np.inf, **options):
        def test(fit):
            calls.append(1)
            if len(calls) > stop_after:
                raise KeyboardInterrupt
            return fit.wald("mu")

        calls.clear()
        return lm.monte_carlo(GARCH.model, GARCH.params, DAYS, 40, tests={"mu": test}, **options)

    with pytest.raises(KeyboardInterrupt):
        study(30, checkpoint=path, chunk_size=4)
    path.write_bytes(path.read_bytes()[:-9])
    resumed = study(checkpoint=path, chunk_size=5)
    assert 0 < len(calls) < 40
    pd.testing.assert_frame_equal(resumed.to_frame(), study().to_frame(), check_exact=True)

    content = path.read_bytes()
    with pytest.raises(lm.InputError, match="not a checkpoint of this run"):
        study(checkpoint=path, seed=1)
    assert path.read_bytes() == content


def test_finished_batches_come_back_from_their_checkpoint(tmp_path, fit):
    paths, path = GARCH.simulate(3), tmp_path / "fits.jsonl"
    first, again = (lm.fit_many(GARCH.model, paths, checkpoint=path) for _ in range(2))
    assert str(again[2].summary()) == str(first[2].summary())
    first, again = (lm.bootstrap(fit, 5, checkpoint=tmp_path / "bootstrap.jsonl") for _ in range(2))
    pd.testing.assert_frame_equal(again.params, first.params, check_exact=True)
    with pytest.raises(lm.InputError, match="not a checkpoint"):
        lm.fit_many(GARCH.model, paths * 2, checkpoint=path)


def test_a_checkpoint_under_the_home_folder_is_read_and_guarded(tmp_path, monkeypatch, fit):
    monkeypatch.setenv("HOME", str(tmp_path))
    lm.bootstrap(fit, 5, checkpoint="~/run.jsonl")
    content = (tmp_path / "run.jsonl").read_bytes()
    with pytest.raises(lm.InputError, match="not a checkpoint of this run"):
        lm.bootstrap(fit, 5, seed=1, checkpoint="~/run.jsonl")
    assert (tmp_path / "run.jsonl").read_bytes() == content


def test_bad_settings(fit):
    for settings, message in [
        ({"replications": 0}, "replications"),
        ({"method": "wild"}, "parametric"),
        ({"seed": -1}, "seed"),
        ({"alternative": GARCH.model}, "Fit the model first"),
    ]:
        with pytest.raises(lm.InputError, match=message):
            lm.bootstrap(fit, **settings)
    with pytest.raises(lm.InputError, match="Write 95%"):
        lm.monte_carlo(*NOISE, 100, level=95)
