"""Several devices and hosts give one device's results, and batched FFTs do not hang."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

SCRIPT = Path(__file__).with_name("on_devices.py")
FFT_STRESS = """
import lmjax as lm
lm.enable_cache()
model, params = lm.models.arfima_garch(), {"mu": 0.0, "d": 0.3, "omega": 0.05, "alpha1": 0.1, "beta1": 0.85}
for vectorize in (False, True):
    for seed in range(3):
        print(len(lm.monte_carlo(model, params, 3000, 128, seed, vectorize=vectorize).params))
"""


def run_together(*commands, **environment):
    processes = [
        subprocess.Popen([sys.executable, *map(str, command)], env=os.environ | environment)
        for command in commands
    ]
    try:
        assert [process.wait(timeout=400) for process in processes] == [0] * len(processes)
    finally:
        for process in processes:
            process.kill()


def assert_same(path, expected, devices):
    found = np.load(path)
    assert found["devices"] == devices
    np.testing.assert_allclose(found["paths"], expected["paths"], rtol=1e-12, atol=1e-12)
    for key in ("fits", "study"):
        np.testing.assert_allclose(found[key], expected[key], rtol=1e-6, atol=1e-9)


@pytest.fixture(scope="module")
def one_device(tmp_path_factory):
    path = tmp_path_factory.mktemp("devices") / "one.npz"
    run_together([SCRIPT, path], JAX_NUM_CPU_DEVICES="1", JAX_PLATFORMS="cpu")
    return np.load(path)


def test_three_devices(one_device, tmp_path):
    run_together([SCRIPT, tmp_path / "three.npz"], JAX_NUM_CPU_DEVICES="3", JAX_PLATFORMS="cpu")
    assert_same(tmp_path / "three.npz", one_device, 3)


def test_two_processes_on_loopback(one_device, tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    paths = [tmp_path / f"{number}.npz" for number in range(2)]
    commands = [[SCRIPT, path, port, number] for number, path in enumerate(paths)]
    run_together(*commands, JAX_NUM_CPU_DEVICES="1", JAX_PLATFORMS="cpu", no_proxy="127.0.0.1")
    for path in paths:
        assert_same(path, one_device, 2)


def test_batched_ffts_do_not_hang():
    found = subprocess.run([sys.executable, "-c", FFT_STRESS], capture_output=True, text=True, timeout=400)
    assert found.stdout.split() == ["128"] * 6, found.stderr
