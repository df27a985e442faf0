"""OpenSees. It keeps no symbolic work between designs, so a static call rebuilds and solves."""

import importlib.metadata
import os
from collections.abc import Callable
from typing import Any

import numpy as np
import openseespy.opensees as ops

from experiments.benchmarks.task import TIME_STEP, Problems, Task, factors
from experiments.models import Problem, tower_designs

# Its wheel carries the reference BLAS, on which it is several times slower.
if "openblas" not in os.environ.get("LD_PRELOAD", ""):
    raise ModuleNotFoundError(name="OpenBLAS")


def describe() -> dict[str, Any]:
    return {"version": f"openseespy {importlib.metadata.version('openseespy')}"}


def static(problems: Problems, system: list[Any]) -> Task:
    """Displacements alone: it is not asked for forces."""

    def run(problem: Problem) -> list[list[float]]:
        _build(problem, system)
        _load(problem.loads[0], 1, "Linear")
        _analysis("Static", ("LoadControl", 1.0))
        _advance(1)
        return [ops.nodeDisp(node)[:3] for node in problem.probes.tolist()]

    return Task(run, problems)


def modes(problems: Problems, system: list[Any], count: int) -> Task:
    def run(problem: Problem) -> np.ndarray:
        _build(problem, system)
        _analysis("Transient", ("Newmark", 0.5, 0.25))  # so that ARPACK solves with `system`
        return np.sqrt(ops.eigen(count)) / (2 * np.pi)

    return Task(run, problems)


def step(problems: Problems, system: list[Any], steps: int) -> Task:
    """The first call factors; later ones only go on stepping, for a quarter as long."""
    problem, later = problems[0], steps // 4
    _build(problem, system)
    _load(problem.loads[0], 1, "Linear")
    _analysis("Transient", ("Newmark", 0.5, 0.25), "-factorOnce")

    def advance() -> float:
        _advance(1, TIME_STEP)
        return ops.nodeDisp(len(problem.coordinates) - 1, 1)

    return Task(
        lambda count: [advance() for _ in range(count)],
        [steps, *[later] * len(problems)],
        lambda sway: sway if len(sway) == steps else [],
        units=later,
    )


def designs(problems: Problems, system: list[Any], count: int) -> Task:
    """One model whose areas are parameters, with a step of pseudo-time for each load case."""
    problem, (first_areas, sections) = problems[0], tower_designs(count)
    nodes, bars, cases = range(len(problem.coordinates)), range(len(sections)), len(problem.loads)
    _build(problem, system)
    for case, loads in enumerate(problem.loads):
        _load(loads, case + 1, "Path", "-dt", 1.0, "-values", *np.eye(cases + 2)[case + 1].tolist())
    _analysis("Static", ("LoadControl", 1.0))
    for section in range(first_areas.shape[1]):
        ops.parameter(section + 1)
    for bar, section in enumerate(sections.tolist()):
        ops.addToParameter(section + 1, "element", bar, "A")

    def run(areas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        moves, forces = np.empty((count, cases, len(nodes), 3)), np.empty((count, cases, len(bars)))
        for design, values in enumerate(areas.tolist()):
            for section, area in enumerate(values):
                ops.updateParameter(section + 1, area)
            ops.setTime(0.0)
            for case in range(cases):
                _advance(1)
                moves[design, case] = [ops.nodeDisp(node) for node in nodes]
                forces[design, case] = [ops.basicForce(bar)[0] for bar in bars]
        return moves, forces / areas[:, None, sections]

    return Task(
        run,
        (factor * first_areas for factor in factors(len(problems))),
        lambda result: np.concatenate([part[::50].ravel() for part in result]),
    )


def _build(problem: Problem, system: list[Any]) -> None:
    directions = 3 if problem.kind == "truss" else 6
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", directions)
    for node, point in enumerate(problem.coordinates.tolist()):
        ops.node(node, *point)
    flags = problem.fixed[:, :directions].astype(int)
    for node in np.flatnonzero(flags.any(axis=1)).tolist():
        ops.fix(node, *flags[node].tolist())
    add: dict[str, Callable[..., None]] = {"truss": _bars, "beam": _beams, "shell": _shells}
    add[problem.kind](problem.cells.tolist(), **problem.properties)
    ops.constraints("Plain")
    # The models are numbered for a narrow band already, and MUMPS makes its own ordering.
    ops.numberer("Plain")
    ops.system(*system)


def _bars(cells: list[list[int]], area: np.ndarray, youngs_modulus: np.ndarray) -> None:
    for bar, ends in enumerate(cells):
        ops.uniaxialMaterial("Elastic", bar, float(youngs_modulus[bar]))
        ops.element("Truss", bar, *ends, float(area[bar]), bar)


def _beams(cells: list[list[int]], **given: float) -> None:
    modulus, area = given["youngs_modulus"], given["area"]
    shear_modulus = modulus / (2 + 2 * given["poissons_ratio"])
    inertias = [given[name] for name in ("torsion_constant", "inertia_2", "inertia_3")]
    rest = (area, modulus, shear_modulus, *inertias, 1, "-mass", given["mass_density"] * area)
    ops.geomTransf("Linear", 1, 1.0, 1.0, 1.0)
    for beam, ends in enumerate(cells):
        ops.element("elasticBeamColumn", beam, *ends, *rest)


def _shells(
    cells: list[list[int]], thickness: float, youngs_modulus: float, poissons_ratio: float
) -> None:
    ops.section("ElasticMembranePlateSection", 1, youngs_modulus, poissons_ratio, thickness, 0.0)
    for shell, corners in enumerate(cells):
        ops.element("ShellMITC4", shell, *corners, 1)


def _load(loads: np.ndarray, tag: int, series: str, *options: Any) -> None:
    ops.timeSeries(series, tag, *options)
    ops.pattern("Plain", tag, tag)
    directions = ops.getNDF()[0]
    for node, load in enumerate(loads[:, :directions].tolist()):
        if any(load):
            ops.load(node, *load)


def _analysis(kind: str, integrator: tuple[Any, ...], *options: str) -> None:
    ops.algorithm("Linear", *options)
    ops.integrator(*integrator)
    ops.analysis(kind)


def _advance(*arguments: float) -> None:
    if ops.analyze(*arguments):
        raise RuntimeError("the OpenSees analysis failed")
