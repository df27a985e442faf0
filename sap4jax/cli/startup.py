"""Settings that make JAX quick to start. Most decks are small, and compiling them takes longest."""

import gc
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sap4jax.cli.sources import Part

# Nodes and elements, times the vectors to be solved for, below which optimising does not pay.
_SMALL_WORK = 100_000
_QUICK_FLAGS = [
    "--xla_backend_optimization_level=0",
    "--xla_disable_hlo_passes=while-loop-invariant-code-motion,simplify-while-loops",
]
# XLA aborts on a flag that it does not know, so this one is kept to the series that has it.
_QUICK_FLAGS_BY_SERIES = {("0", "10"): ["--xla_cpu_use_fusion_emitters=false"]}


def is_small(parts: Iterable["Part"]) -> bool:
    """Whether compiling takes far longer than running."""
    return max(part.size * (50 + part.vectors) for part in parts) <= _SMALL_WORK


def compile_quickly_if_small(parts: Iterable["Part"]) -> None:
    """Trade the speed of the compiled program for the speed of compiling it."""
    if "jax" not in sys.modules and is_small(parts):
        os.environ["XLA_FLAGS"] = " ".join([*quick_flags(), os.environ.get("XLA_FLAGS", "")])


def quick_flags() -> list[str]:
    from jaxlib.version import __version__

    major, minor = __version__.split(".")[:2]
    return _QUICK_FLAGS + _QUICK_FLAGS_BY_SERIES.get((major, minor), [])


@contextmanager
def without_collection() -> Iterator[None]:
    """Importing JAX makes many objects and no garbage, so looking for some is time lost."""
    if "jax" in sys.modules:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def use_compilation_cache() -> None:
    from sap4jax.cli import cache  # it loads NumPy, which `--help` does without

    cache.use_compilation_cache()
