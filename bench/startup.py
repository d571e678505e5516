"""From a fresh process to a printed GARCH(1,1)-t fit, against the same script with arch."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench.cases import FAMILIES
from bench.timing import Row, duration, fresh_process, in_turn

_WITH_ARCH = """
import sys, numpy as np
from arch import arch_model
print(arch_model(np.loadtxt(sys.argv[1]), dist="t").fit(disp="off").summary())
"""
_WITH_LMJAX = """
import sys, numpy as np
import lmjax as lm
{}
print(lm.fit(lm.models.garch(errors="t"), np.loadtxt(sys.argv[1])).summary())
"""


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "returns.txt")
        np.savetxt(path, FAMILIES["garch"].simulate()[0])
        scripts = _WITH_ARCH, _WITH_LMJAX.format(""), _WITH_LMJAX.format("lm.enable_cache()")
        rivals = [
            lambda s=script: fresh_process("-c", s, str(path), LMJAX_CACHE=folder) for script in scripts
        ]
        in_turn(*rivals, rounds=1)
        theirs, *ours = in_turn(*rivals, rounds=7)
    for cache, seconds, limit in zip(("empty", "filled"), ours, (2, 1.2), strict=True):
        cells = {"cache": cache, "lmjax": duration(seconds), "arch": duration(theirs)}
        ratio = seconds / theirs
        yield Row(cells | {"share of arch's time": f"{ratio:.2f}×", "at most": f"{limit}×"}, ratio <= limit)
