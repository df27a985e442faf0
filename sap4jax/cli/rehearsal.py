"""Compiling all the analyses of a small file before the first is run.

Python traces a program and XLA then compiles it, each on one core. A rehearsal does not wait for
XLA: it makes up an answer of the right shape, and goes on to trace the next analysis. No such
answer leaves this module, so a rehearsal that goes astray costs only time.
"""

import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import jax
import numpy as np

from sap4jax.analysis.runtime import programs
from sap4jax.errors import AnalysisWarning


class _Needless(Exception):
    """A program is kept already or cannot be kept, so the others are likely to be the same."""


def rehearse(analyse: Callable[[int], None], parts: Iterable[int]) -> None:
    """Compile and keep the programs that `analyse` calls for each of the `parts`."""
    with programs.kept_from_jax(), ThreadPoolExecutor() as compilers, warnings.catch_warnings():
        # Some warnings are given only once. As errors, they are left for the real run.
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", AnalysisWarning)
        programs.stand_in = _StandIn(compilers)
        try:
            for part in parts:
                try:
                    analyse(part)
                except _Needless:
                    break
                except Exception:  # the real run will report it
                    continue
        finally:
            programs.stand_in = None


class _StandIn:
    def __init__(self, compilers: Executor) -> None:
        self._compilers = compilers
        self._answers: dict[Path, Any] = {}

    def __call__(self, call: programs.DirectCall) -> Any:
        """A result of ones, so that it is `ok`, and checks of zeros, so that they find nothing."""
        if call.path is None:
            raise _Needless
        if call.path not in self._answers:
            if call.path.exists():
                raise _Needless
            lowered, outputs = call.lowered()
            self._compilers.submit(programs.compile_and_keep, call.path, lowered, outputs)
            result, checks = jax.tree.map(lowered.out_info.__getitem__, outputs)
            self._answers[call.path] = _filled(result, 1), _filled(checks, 0)
        return self._answers[call.path]


def _filled(shapes: Any, value: int) -> Any:
    return jax.tree.map(lambda array: np.full(array.shape, value, array.dtype), shapes)
