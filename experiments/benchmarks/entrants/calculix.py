"""CalculiX on every core, from its input file to the displacements of a few nodes."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from experiments.benchmarks.task import Command, Problems, Task, cores
from experiments.models import Problem

# C3D8I has incompatible modes, as our brick has. CalculiX expands each S4 into one of them.
_ELEMENTS = {"brick": "C3D8I", "shell": "S4"}

if not shutil.which("ccx"):
    raise ModuleNotFoundError(name="ccx")


def describe() -> dict[str, Any]:
    text = subprocess.run(["ccx", "-v"], capture_output=True, text=True).stdout
    return {"version": " ".join(["CalculiX", *re.findall(r"\d+\.\d+", text)])}


def static(problems: Problems, solver: str) -> Task:
    folder = Path(tempfile.mkdtemp())
    command = Command(str(folder))
    return Task(
        lambda _: command("ccx", "job", OMP_NUM_THREADS=str(cores())),
        (
            (folder / "job.inp").write_text("\n".join(_input(one, solver)) + "\n")
            for one in problems
        ),
        lambda _: np.loadtxt(folder / "job.dat", comments="displacements")[:, 1:],
        figures=command.figures,
    )


def _input(problem: Problem, solver: str) -> Iterator[str]:
    given = problem.properties
    yield "*NODE"
    for node, point in enumerate(problem.coordinates, 1):
        yield f"{node},{point[0]:.12g},{point[1]:.12g},{point[2]:.12g}"
    yield f"*ELEMENT,TYPE={_ELEMENTS[problem.kind]},ELSET=BODY"
    yield from (",".join(map(str, [n, *cell])) for n, cell in enumerate(problem.cells + 1, 1))
    yield "*NSET,NSET=PROBES"
    yield from map(str, problem.probes + 1)
    yield f"*MATERIAL,NAME=M\n*ELASTIC\n{given['youngs_modulus']:.12g},{given['poissons_ratio']}"
    if "thickness" in given:
        yield f"*SHELL SECTION,ELSET=BODY,MATERIAL=M\n{given['thickness']}"
    else:
        yield "*SOLID SECTION,ELSET=BODY,MATERIAL=M"
    yield "*BOUNDARY"
    yield from (f"{node},{axis}" for node, axis in np.argwhere(problem.fixed[:, :3]) + 1)
    yield f"*STEP\n*STATIC,SOLVER={solver}\n*CLOAD"
    for node, axis in np.argwhere(problem.loads[0]):
        yield f"{node + 1},{axis + 1},{problem.loads[0, node, axis]:.12g}"
    yield "*NODE PRINT,NSET=PROBES\nU\n*END STEP"
