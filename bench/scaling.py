"""Ten times the length may cost 15 times the time of a warm fit, and 10 times the peak memory."""

import sys
from collections.abc import Iterator
from itertools import pairwise

from bench.cases import FAMILIES, Case
from bench.timing import Row, duration, fresh_process, in_turn

_LENGTHS = (10_000, 100_000, 1_000_000)


def rows() -> Iterator[Row]:
    for name, family in FAMILIES.items():
        if family.model.likelihood == "exact":
            continue
        runs = [fresh_process("-m", "bench.scaling", name, str(length)) for length in _LENGTHS]
        times, sizes = [float(run.output) for run in runs], [run.gigabytes for run in runs]
        slower, larger = (max(b / a for a, b in pairwise(values)) for values in (times, sizes))
        cells = {
            f"T = {n:,}": f"{duration(t)}, {size:.1f} GB"
            for n, t, size in zip(_LENGTHS, times, sizes, strict=True)
        }
        steps = {"worst step in time": f"{slower:.1f}×", "in memory": f"{larger:.1f}×"}
        yield Row({"model": name} | cells | steps, slower <= 15 and larger <= 10)


def warm_seconds(name: str, length: int) -> float:
    case = Case(name, FAMILIES[name].model, *FAMILIES[name].simulate(length))
    case.fit()
    return in_turn(case.fit, rounds=1 if length == _LENGTHS[-1] else 5)[0]


if __name__ == "__main__":
    print(warm_seconds(sys.argv[1], int(sys.argv[2])))
