"""What an entrant hands over to be timed. This module must import in the peers' Python too."""

import dataclasses
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from experiments.models import Problem

TIME_STEP = 0.01
"""Of every history. The load grows from nothing, by its own size in each unit of time."""

RESIDUAL = 1e-8
"""Where the peers' conjugate gradients stop, as a share of the load."""

Problems = list[Problem]
"""One for each call. No two have the same stiffness."""


@dataclasses.dataclass
class Task:
    run: Callable[[Any], Any]
    """Does the work on one of `inputs`, and returns only when it is done."""
    inputs: Iterable[Any]
    """One for each call. Making them is not timed."""
    answer: Callable[[Any], Any] = lambda result: result
    """From what a call returned, the numbers to compare with the other entrants'."""
    overhead: Callable[[Any], Any] | None = None
    """Work that `run` cannot avoid but that is not to be counted in a warm call."""
    units: int = 1
    """A warm time is for one of this many steps."""
    figures: Callable[[], dict[str, float]] = dict
    """Further measures, or replacements for the usual ones."""


def factors(count: int) -> list[float]:
    """What makes the values of each call new."""
    return [1 + call / 100 for call in range(count)]


class Command:
    """Runs outside programs, and keeps the most memory that any has taken."""

    def __init__(self, folder: str | None = None) -> None:
        self._folder, self._peak = folder, 0

    def __call__(self, *arguments: str, **environment: str) -> None:
        with tempfile.TemporaryFile("w+") as log:
            process = subprocess.Popen(
                arguments, cwd=self._folder, env=os.environ | environment, stdout=log, stderr=log
            )
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode:
                log.seek(0)
                raise RuntimeError(f"exit status {process.returncode}: {log.read()[-1000:]}")
        self._peak = max(self._peak, 1024 * usage.ru_maxrss)

    def figures(self) -> dict[str, float]:
        return {"memory": self._peak}


def resident_bytes(peak: bool = False) -> int:
    with Path("/proc/self/status").open() as status:
        fields = dict(line.split(":", 1) for line in status)
    return 1024 * int(fields["VmHWM" if peak else "VmRSS"].split()[0])


def cores() -> int:
    return len(os.sched_getaffinity(0))
