"""PARDISO alone, on a matrix that is assembled and analysed already: the floor for a CPU."""

import importlib.metadata
from typing import Any

import numpy as np

import sap4jax as sx
from experiments.benchmarks.task import Task
from experiments.models import Problem
from sap4jax.assembly.layout import layout_of
from sap4jax.linalg import mkl

if not mkl.is_available():
    raise ModuleNotFoundError(name="mkl")


def describe() -> dict[str, Any]:
    return {"version": f"MKL {importlib.metadata.version('mkl')}"}


def factor_and_solve(problem: Problem) -> Task:
    return _task(problem, factor=True)


def solve(problem: Problem) -> Task:
    return _task(problem, factor=False)


def _task(problem: Problem, factor: bool) -> Task:
    model = problem.model()
    layout, pattern = layout_of(model)
    values, directions = np.array(sx.stiffness(model).values), np.asarray(layout.directions)
    loads = np.ascontiguousarray(problem.loads.reshape(1, -1)[:, directions])
    solver = mkl.Pardiso(pattern.starts, pattern.columns, mkl.POSITIVE_DEFINITE)
    if not factor:
        solver.factor(values)

    def run() -> np.ndarray:
        if factor:
            solver.factor(values)
        return solver.solve(values, loads)

    def translations(solution: np.ndarray) -> np.ndarray:
        field = np.zeros(problem.fixed.shape)
        field.flat[directions] = solution[0]
        return field[problem.probes, :3]

    return Task(run, translations)
