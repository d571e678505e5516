import os
import subprocess
import sys

import pytest

import lmjax as lm
from lmjax.cli import describe

FIT = ("fit", "prices.csv", "--model", "arfima")


def process(*arguments, **environment):
    package = os.path.dirname(lm.__path__[0])
    return subprocess.run(
        [sys.executable, "-m", "lmjax", *arguments],
        env=os.environ | {"PYTHONPATH": package} | environment,
        capture_output=True,
        text=True,
    )


def test_version(lmjax):
    assert lmjax("--version") == (0, f"lmjax {lm.__version__}\n", "")


def test_the_cache_is_on_unless_refused(lmjax, tmp_path, monkeypatch):
    cache = tmp_path / "cache"
    monkeypatch.setenv("LMJAX_CACHE", str(cache))
    assert lmjax("describe prices.csv --no-cache").status == 0
    assert not cache.exists()
    assert process(*FIT).returncode == 0
    assert any(cache.iterdir())


@pytest.mark.usefixtures("lmjax")
def test_neither_an_unwritable_cache_nor_an_ascii_terminal_stops_a_run():
    done = process(*FIT, "--diagnostics", LMJAX_CACHE="prices.csv/cache", PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stderr.count("\n")) == (0, 1)
    assert done.stderr.startswith("warning: Running without the compilation cache")
    assert "Cram?r" in done.stdout


def test_an_unforeseen_error_shows_its_traceback_only_on_request(lmjax, monkeypatch):
    monkeypatch.setattr(describe, "run", lambda options: 1 / 0)
    status, _, err = lmjax("describe prices.csv")
    assert (status, err.count("\n"), "--traceback" in err) == (1, 1, True)
    with pytest.raises(ZeroDivisionError):
        lmjax("describe prices.csv --traceback")
