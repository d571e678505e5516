"""Compilation settings of lmjax's own programs, and the persistent cache."""

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import jax
import numpy as np

# Work is spread over series and starts. An FFT that waits on the thread pool from within it can hang.
# XLA's older code generator (xla_cpu_use_fusion_emitters=False) compiles faster, but on AVX-512 its
# padding reads past the end of an array and crashes.
_OPTIONS = {"xla_cpu_multi_thread_eigen": False}


@cache
def compiled(function: Callable, static: tuple[str, ...] = ()) -> Callable:
    """`jax.jit` with options that apply to this program only."""
    return jax.jit(function, static_argnames=static, compiler_options=_known_options())


def run(function: Callable, *arguments: Any, **static: Any) -> Any:
    """Call the compiled function in float64 and return NumPy arrays. Keyword arguments are static."""
    with jax.enable_x64(True):
        return jax.tree.map(np.asarray, compiled(function, tuple(static))(*arguments, **static))


def enable_cache(directory: str | os.PathLike | None = None) -> Path:
    """Keep compiled programs on disk, so that later processes skip compilation. Returns the folder.

    This turns on JAX's persistent cache for the whole process. The default folder is
    $LMJAX_CACHE, or lmjax under $XDG_CACHE_HOME or ~/.cache.
    """
    from jax.experimental.compilation_cache import compilation_cache

    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = Path(directory or os.environ.get("LMJAX_CACHE") or home / "lmjax")
    folder.mkdir(parents=True, exist_ok=True)
    compilation_cache.reset_cache()
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
    return folder


@cache
def _known_options() -> dict[str, bool]:
    """The options, unless this version of XLA has retired one of them."""
    try:
        jax.jit(lambda: 0).lower().compile(_OPTIONS)  # type: ignore[arg-type]
    except jax.errors.JaxRuntimeError:
        return {}
    return _OPTIONS
