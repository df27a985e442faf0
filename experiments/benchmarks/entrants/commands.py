"""Whole commands, from the start of the interpreter to its end."""

import json
import multiprocessing
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from experiments.benchmarks.task import Command, Task
from experiments.models import Problem

_SAP4JAX = (sys.executable, "-m", "sap4jax")


def describe() -> dict[str, Any]:
    return {}


def import_jax(_: Problem) -> Task:
    command = Command(sys.executable, "-c", "import jax")
    return Task(command, lambda _: [], figures=command.figures)


def check(problem: Problem) -> Task:
    command = Command(*_SAP4JAX, "check", _deck(problem))
    return Task(command, lambda _: [], figures=command.figures)


def run(problem: Problem, cache: str) -> Task:
    """The compilation cache starts empty, and is "kept" from call to call or always "empty"."""
    deck, kept = _deck(problem), tempfile.mkdtemp()
    command = Command(*_SAP4JAX, "run", deck)

    def once() -> None:
        command(XDG_CACHE_HOME=kept if cache == "kept" else tempfile.mkdtemp())

    def translations(_: None) -> np.ndarray:
        output = Path(deck).with_suffix(".json")
        Command(*_SAP4JAX, "run", deck, "--json", str(output))(XDG_CACHE_HOME=kept)
        field = json.loads(output.read_text())["jobs"][0]["displacements"]
        return np.array(field)[0, problem.probes, :3]

    return Task(once, translations, figures=command.figures)


def _deck(problem: Problem) -> str:
    """Written by another process, since a command's peak memory starts from that of this one."""
    path = str(Path(tempfile.mkdtemp(), "model.dat"))
    writer = multiprocessing.Process(target=_write, args=(problem, path))
    writer.start()
    writer.join()
    return path


def _write(problem: Problem, path: str) -> None:
    import sap4jax as sx

    sx.write_deck(path, problem.model())
