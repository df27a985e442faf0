"""A keyword file with the numbers of a new design, and all its other lines as they were."""

import tempfile
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import jax
import numpy as np

from legacy_io import DeckError
from legacy_io.files import write_lines
from sap4jax.analysis.runtime.job import Job
from sap4jax.model import Model, catalogue
from sap4jax.readers import keywords
from sap4jax.readers.keywords.jobs import to_jobs
from sap4jax.readers.keywords.syntax import blocks, text


def rewritten(
    found: keywords.KeywordFile, old: Model, jobs: Sequence[Job], parameters: Iterable[str]
) -> list[str] | None:
    """The lines of a file and of its includes, changed from the `old` model's to give `jobs`.

    The new lines are read back. If they do not give the models of `jobs`, the result is None.
    """
    findings, new = found.findings, jobs[0].model
    lines = [_without_input(line) for line in findings.lines]
    for name in parameters:
        if name == "coordinates":
            _move_nodes(lines, blocks.split(findings), old, new)
        elif name in found.places:
            _set_field(lines, found, name, np.ravel(catalogue(new).values(name))[0])
    return lines if _gives(lines, jobs) else None


def _without_input(line: str) -> str:
    """The line without its reference to another file, whose lines are already in the copy."""
    if "*" not in line or not text.is_keyword(line):
        return line
    if text.plain(line).startswith("*INCLUDE"):
        return f"**{line}"
    return text.INPUT_PARAMETER.sub("", line)


def _set_field(lines: list[str], found: keywords.KeywordFile, name: str, value: float) -> None:
    """A file that is included twice has the field in two of the lines."""
    findings, (file, line, column) = found.findings, found.places[name]
    for run in (run for run in findings.runs if run.file == file and run.line <= line):
        place = run.place + line - run.line
        if place < len(lines) and findings.locate(place) == (file, line):
            fields = lines[place].split(",")
            lines[place] = ",".join([*fields[:column], _worded(value), *fields[column + 1 :]])


def _move_nodes(lines: list[str], found: list[blocks.KeywordBlock], old: Model, new: Model) -> None:
    points = np.asarray(new.coordinates)
    moved = np.any(points != np.asarray(old.coordinates), axis=1)
    numbers = old.names.node_numbers(len(points))
    wanted = dict(zip(numbers[moved].tolist(), points[moved].tolist(), strict=True))
    for block in (block for block in found if block.name == "NODE"):
        for row, place in zip(block.rows, block.places, strict=True):
            number, *fields = row.split(",")
            if point := wanted.get(int(float(number.upper().replace("D", "E")))):
                lines[place] = ",".join([number, *map(_worded, point), *fields[3:]])


def _gives(lines: list[str], jobs: Sequence[Job]) -> bool:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        write_lines(trial := Path(folder, "trial.inp"), lines)
        try:
            read = keywords.read(trial)
            read.raise_errors()
            found = jax.tree.leaves([job.model for job in to_jobs(read)])
        except DeckError:
            return False
    wanted = jax.tree.leaves([job.model for job in jobs])
    return len(found) == len(wanted) and all(
        a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0)
        for a, b in zip(found, wanted, strict=True)
    )


def _worded(value: float) -> str:
    """CalculiX reads no more than 20 characters of a field."""
    return f" {value:.12g}"
