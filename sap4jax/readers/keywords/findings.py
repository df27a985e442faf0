"""The errors, warnings and notes on a keyword file.

A *place* is the index of a line in the text with its includes filled in.
"""

import bisect
import difflib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from legacy_io import limits
from legacy_io.diagnostics import Diagnostic, Severity, StopReading

WHOLE_FILE = -1


class Fault(Exception):
    """An error at a place. The rest of its block is not read."""

    def __init__(self, place: int | np.integer, cause: str) -> None:
        super().__init__(cause)
        self.place, self.cause = int(place), cause


class LineRun(NamedTuple):
    """Lines that follow one another in one file."""

    place: int
    file: Path
    line: int


class FileFindings:
    """The lines of a file and of those that it includes, and what was found on them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.files: list[Path] = []  # each time that one is read
        self.lines: list[str] = []
        self.runs: list[LineRun] = []
        self.notes: list[str] = []
        self._found: dict[Severity, dict[tuple[int, str], None]] = {"error": {}, "warning": {}}

    def locate(self, place: int) -> tuple[Path, int]:
        """The file, and the line in it from 1."""
        run = self.runs[bisect.bisect(self.runs, place, key=lambda run: run.place) - 1]
        return run.file, run.line + place - run.place

    def error(self, place: int, cause: str) -> None:
        self._found["error"][place, cause] = None
        if len(self._found["error"]) >= limits.ERRORS:
            raise StopReading

    def warn(self, place: int | np.integer, cause: str) -> None:
        if len(self._found["warning"]) < limits.WARNINGS:
            self._found["warning"][int(place), cause] = None

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Record a `Fault` of the code within, and go on."""
        try:
            yield
        except Fault as fault:
            self.error(fault.place, fault.cause)

    def stop_at_errors(self) -> None:
        """Further errors would mostly be the consequences of these."""
        if self._found["error"]:
            raise StopReading

    def diagnostics(self, severity: Severity) -> tuple[Diagnostic, ...]:
        return tuple(self.diagnostic(severity, *one) for one in sorted(self._found[severity]))

    def diagnostic(self, severity: Severity, place: int, cause: str) -> Diagnostic:
        if place == WHOLE_FILE:
            return Diagnostic(severity, str(self.path), cause)
        file, line = self.locate(place)
        return Diagnostic(severity, str(file), cause, line, source=self.lines[place])


def reject(bad: ArrayLike, places: ArrayLike, cause: str | Callable[[int], str]) -> None:
    """Raise a `Fault` for the first entry that is `bad`. `cause` may word it from its index."""
    if np.any(bad):
        first = int(np.argmax(bad))
        place = np.broadcast_to(places, np.shape(bad)).flat[first]
        raise Fault(place, cause if isinstance(cause, str) else cause(first))


def unknown(place: int | np.integer, noun: str, name: str, known: Iterable[str]) -> Fault:
    close = difflib.get_close_matches(name[:100], known, 1)
    hint = f"; is {close[0]} meant?" if close else ""
    return Fault(place, f"there is no {noun} named {name[:100]!r}{hint}")
