import numpy as np
import pandas as pd
import pytest

from lmjax.data.transforms import asinh, inverse, log
from lmjax.exceptions import InputError

PRICES = pd.Series([1.0, np.e, np.nan], pd.date_range("2024-01-01", periods=3), name="NO2")


def test_log_keeps_labels_and_gaps():
    pd.testing.assert_series_equal(log(PRICES), pd.Series([0, 1, np.nan], PRICES.index, name="NO2"))
    np.testing.assert_allclose(inverse("log")(log(PRICES).to_numpy()), PRICES)


def test_log_names_the_dates_and_suggests_asinh():
    with pytest.raises(InputError, match=r"2 of 3 .* at 2024-01-01, 2024-01-03\. Use asinh"):
        log(pd.Series([0.0, 5.0, -1.0], PRICES.index))


def test_asinh_is_scaled_and_undone():
    prices = pd.Series([-7.5, 0.0, 7.5])
    np.testing.assert_allclose(asinh(prices, scale=10), [-np.log(2), 0, np.log(2)])
    np.testing.assert_allclose(inverse("asinh", 10)(asinh(prices, 10).to_numpy()), prices)


@pytest.mark.parametrize(("name", "scale"), [("sqrt", 1), ("asinh", 0), ("asinh", np.nan), ("log", 2)])
def test_bad_inverse(name, scale):
    with pytest.raises(InputError):
        inverse(name, scale)
