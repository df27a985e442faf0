"""PARDISO alone in float64, on a matrix that is assembled and analysed already."""

import importlib.metadata
from typing import Any

import numpy as np

import sap4jax as sx
from experiments.benchmarks.task import Problems, Task, factors
from sap4jax.linalg.host import mkl

if not mkl.is_available():
    raise ModuleNotFoundError(name="mkl")


def describe() -> dict[str, Any]:
    return {"version": f"MKL {importlib.metadata.version('mkl')}"}


def solve(problems: Problems, factor: bool) -> Task:
    """A back-substitution, after a new factorisation if `factor`."""
    problem = problems[0]
    matrix = sx.stiffness(problem.model())
    values, (nodes, axes) = np.array(matrix.values), matrix.equations.T
    loads = problem.loads[0, nodes, axes][None]
    solver = mkl.Pardiso(matrix._pattern.starts, matrix._pattern.columns, mkl.POSITIVE_DEFINITE)
    if not factor:
        solver.factor(values)

    def run(given: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        if factor:
            solver.factor(given[0])
        return solver.solve(*given)

    def translations(solution: np.ndarray) -> np.ndarray:
        field = np.zeros(problem.fixed.shape)
        field[nodes, axes] = solution[0]
        return field[problem.probes, :3]

    scales = factors(len(problems))
    inputs = ((values * x, loads) if factor else (values, loads / x) for x in scales)
    return Task(run, inputs, translations)
