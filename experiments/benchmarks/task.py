"""What an entrant hands over to be timed. This module must import in the peers' Python too."""

import dataclasses
import os
import subprocess
import tempfile
from collections.abc import Callable
from typing import Any

import numpy as np

TIME_STEP = 0.01
"""Of every history. The load grows from nothing, by its own size in each unit of time."""


@dataclasses.dataclass
class Task:
    run: Callable[[], Any]
    """Does the work, and returns only when it is done."""
    answer: Callable[[Any], Any] = np.asarray
    """From what the first call returned, the numbers to compare with the other entrants'."""
    overhead: Callable[[], Any] | None = None
    """Work that `run` cannot avoid but that is not to be counted in a warm call."""
    units: int = 1
    """A warm time is for one of this many steps."""
    figures: Callable[[], dict[str, float]] = dict
    """Further measures, or replacements for the usual ones."""


class Command:
    """An outside program, and the most memory that any run of it has taken."""

    def __init__(self, *arguments: str, folder: str | None = None) -> None:
        self._arguments, self._folder, self._peak = arguments, folder, 0

    def __call__(self, **environment: str) -> None:
        with tempfile.TemporaryFile("w+") as log:
            process = subprocess.Popen(
                self._arguments,
                cwd=self._folder,
                env=os.environ | environment,
                stdout=log,
                stderr=log,
            )
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode:
                log.seek(0)
                raise RuntimeError(f"exit status {process.returncode}: {log.read()[-1000:]}")
        self._peak = max(self._peak, peak_bytes(usage))

    def figures(self) -> dict[str, float]:
        return {"memory": self._peak}


def peak_bytes(usage: Any) -> int:
    return usage.ru_maxrss * 1024


def cores() -> int:
    return len(os.sched_getaffinity(0))
