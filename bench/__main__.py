"""Time lmjax beside its peers, or run a Monte Carlo study. The exit status is 1 if a floor is missed."""

import argparse
import importlib
import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

SPEED = ("garch", "papers", "startup", "limits", "scaling")
STUDIES = ("coverage", "unit_root_size")
ALSO_ON_ONE_CORE = ("garch", "papers")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"default: {' '.join(SPEED)}; also {' '.join(STUDIES)}")
    parser.add_argument("--inside", choices=("all-cores", "one-core"), help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.sections) - {*SPEED, *STUDIES}:
        parser.error(f"there is no section {min(unknown)}")
    if options.inside:
        return run_section(options.sections[0], options.inside == "one-core")
    print(describe_machine(), flush=True)
    missed = False
    # A process for each section, so that compilation is timed from nothing and cores can be limited.
    for section in options.sections or SPEED:
        one_core = section in ALSO_ON_ONE_CORE and hasattr(os, "sched_setaffinity")
        for cores in ("all-cores", "one-core")[: 1 + one_core]:
            print(f"\n## {section}, {cores.replace('-', ' ')}\n", flush=True)
            missed |= (
                subprocess.run([sys.executable, "-m", "bench", section, "--inside", cores]).returncode != 0
            )
    return int(missed)


def run_section(name: str, one_core: bool) -> int:
    if one_core:
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    missed = False
    for position, row in enumerate(importlib.import_module(f"bench.{name}").rows()):
        cells = row.cells | ({} if one_core or row.holds is None else {"holds": "yes" if row.holds else "NO"})
        if one_core:
            cells.pop("floor", None)
        if position == 0:
            print(f"| {' | '.join(cells)} |\n{'|---' * len(cells)}|")
        print(f"| {' | '.join(cells.values())} |", flush=True)
        missed |= cells.get("holds") == "NO"
    return int(missed)


def describe_machine() -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    probe = [sys.executable, "-c", "import jax; print(jax.devices())"]
    devices = subprocess.run(probe, capture_output=True, text=True).stdout.strip()
    packages = ", ".join(f"{name} {version(name)}" for name in ("jax", "numpy", "scipy", "arch", "scivol"))
    processor = names[0] if names else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, {devices}\nPython {platform.python_version()}, {packages}"


if __name__ == "__main__":
    sys.exit(main())
