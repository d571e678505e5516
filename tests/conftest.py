import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("LMJAX_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real data: set LMJAX_DATA to the folder that holds series/ and exports/")
    return Path(folder)
