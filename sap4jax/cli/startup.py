"""Starting JAX quickly. Most decks are small, and compiling them takes longest."""

import argparse
import gc
import importlib
import os
import re
import sys
from collections.abc import Sequence

from sap4jax.cli.cache import use_cache
from sap4jax.cli.sources import Synopsis

# Nodes and elements, times the vectors to be solved for, below which optimising does not pay.
_SMALL_WORK = 100_000
# XLA aborts on a flag that it does not know, so each has the newest jaxlib known to take it.
_QUICK_FLAGS = {
    "--xla_backend_optimization_level=0": (0, 12, 1),
    "--xla_disable_hlo_passes=while-loop-invariant-code-motion,simplify-while-loops": (0, 12, 1),
    "--xla_cpu_use_fusion_emitters=false": (0, 10, 2),
}


def load_jax(arguments: argparse.Namespace, parts: Sequence[Synopsis] = ()) -> None:
    """Import JAX and the analyses, and open the cache. Give the `parts` if each runs only once."""
    # Flags and frozen objects cannot be taken back, so a caller of `main` is spared them.
    if arguments.owns_process and "jax" not in sys.modules:
        if parts and is_small(parts):
            os.environ["XLA_FLAGS"] = " ".join([*quick_flags(), os.environ.get("XLA_FLAGS", "")])
        gc.disable()  # importing makes many objects and no garbage
        importlib.import_module("sap4jax.readers.deck")
        gc.freeze()
        gc.enable()
    if not getattr(arguments, "no_cache", False):
        use_cache(arguments.undo)


def is_small(parts: Sequence[Synopsis]) -> bool:
    """Whether compiling takes far longer than running."""
    return max(part.size * (50 + part.vectors) for part in parts) <= _SMALL_WORK


def quick_flags() -> list[str]:
    """They trade the speed of the compiled program for the speed of compiling it."""
    from jaxlib.version import __version__

    version = tuple(map(int, re.findall(r"\d+", __version__)))
    return [flag for flag, newest in _QUICK_FLAGS.items() if version <= newest]
