import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

from lmjax import stats
from lmjax.exceptions import InputError
from lmjax.stats import TestResult


@pytest.mark.parametrize(("statistic", "df"), [(3.84, 1), (400.0, 7), (0.0, 2), (-1e-12, 2)])
def test_chi2_tail(statistic, df):
    assert TestResult.chi2("Wald", statistic, df, "x").pvalue == pytest.approx(chi2.sf(statistic, df), abs=0)


def test_chi2_of_nan_is_not_a_pvalue():
    assert np.isnan(TestResult.chi2("Wald", np.nan, 1, "x").pvalue)


def test_print_shows_everything_a_reader_needs():
    result = TestResult("ADF", -3.5, 0.008, "a unit root", None, {"5%": -2.86}, "short", {"lags": 3})
    assert repr(result).splitlines() == [
        "ADF: statistic = -3.5, p-value = 0.008",
        "  null: a unit root",
        "  critical values: -2.86 (5%)",
        "  lags: 3",
        "  note: short",
    ]


def test_table_has_a_row_for_each_result():
    results = [TestResult.chi2("Wald", 2.0, 3, "a"), TestResult("LR", 1.0, None, "b", note="no reference")]
    frame = stats.table(iter(results))
    assert list(frame.index) == ["Wald", "LR"]
    assert list(frame.columns) == ["statistic", "df", "null", "note", "pvalue"]
    assert frame.loc["Wald", "df"] == 3
    assert pd.isna(frame.loc["LR", "df"]) and np.isnan(frame.loc["LR", "pvalue"])
    assert list(stats.table({"first": results[0]}).index) == ["first"]
    assert stats.table([]).empty
    with pytest.raises(InputError, match="not float"):
        stats.table([1.0])


def test_import_and_ljung_box_stay_light():
    script = """
import sys, lmjax
slow = {"scipy.stats", "statsmodels", "matplotlib", "holidays", "optax", "arch"}
assert not (slow | {"scipy"}) & set(sys.modules)
lmjax.stats.ljung_box([1.0, 3.0, 2.0, 5.0, 4.0], 2)
assert not slow & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
