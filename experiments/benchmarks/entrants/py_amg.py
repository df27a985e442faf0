"""PyAMG's conjugate gradients with smoothed aggregation, on a matrix that is assembled already."""

import importlib.metadata
from typing import Any

import numpy as np
import pyamg
import scipy.sparse

from experiments.benchmarks import files
from experiments.benchmarks.task import RESIDUAL, Problems, Task, factors

# A forward sweep before and a backward one after are symmetric, at half the default's work.
_LEAN = {
    "presmoother": ("block_gauss_seidel", {"sweep": "forward"}),
    "postsmoother": ("block_gauss_seidel", {"sweep": "backward"}),
    "improve_candidates": None,
    "max_coarse": 300,
    "coarse_solver": "splu",
}
_SETTINGS: dict[str, dict[str, Any]] = {
    "local weights": _LEAN | {"smooth": ("jacobi", {"weighting": "local"})},
    "single sweeps": _LEAN,
    "defaults": {},
}


def describe() -> dict[str, Any]:
    return {"version": f"PyAMG {importlib.metadata.version('pyamg')}"}


def static(problems: Problems, setting: str) -> Task:
    """A call sets up the hierarchy and solves. It neither assembles nor finds stresses."""
    problem = problems[0]
    with np.load(files.written("matrix", [problem])[0]) as stored:
        indices = (stored[name].astype(np.int32) for name in ("columns", "starts"))
        matrix = scipy.sparse.csr_array((stored["values"], *indices)).tobsr((3, 3))
        nodes, axes = stored["equations"].T
    matrix.sort_indices()
    loads, along = problem.loads[0, nodes, axes], np.eye(3)[axes]
    rigid_modes = np.hstack([along, np.cross(problem.coordinates[nodes], along)])

    def run(stiffness: Any) -> np.ndarray:
        levels = pyamg.smoothed_aggregation_solver(stiffness, rigid_modes, **_SETTINGS[setting])
        return levels.solve(loads, tol=RESIDUAL, maxiter=500, accel="cg")

    def translations(solution: np.ndarray) -> np.ndarray:
        field = np.zeros_like(problem.coordinates)
        field[nodes, axes] = solution
        return field[problem.probes]

    return Task(run, (factor * matrix for factor in factors(len(problems))), translations)
