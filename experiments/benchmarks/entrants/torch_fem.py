"""torch-fem in float64 on the CPU. Its brick has no incompatible modes, so it has less to do."""

import importlib.metadata
from typing import Any

import torch
from torchfem import Solid
from torchfem.materials import IsotropicElasticity3D
from torchfem.sparse import available_backends

from experiments.benchmarks.task import Task
from experiments.models import Problem


def describe() -> dict[str, Any]:
    version = importlib.metadata.version("torch-fem")
    return {"version": f"torch-fem {version} with {' and '.join(available_backends)}"}


def static(problem: Problem, method: str, preconditioner: str) -> Task:
    """Its model, with the sparsity, is built once; a call assembles, solves and finds stresses."""
    if method == "direct" and "pypardiso" not in available_backends:
        raise ModuleNotFoundError(name="pypardiso")  # SciPy's solver would take minutes
    torch.set_default_dtype(torch.float64)
    given = problem.properties
    material = IsotropicElasticity3D(given["youngs_modulus"], given["poissons_ratio"])
    solid = Solid(torch.tensor(problem.coordinates), torch.tensor(problem.cells), material)
    solid.constraints = torch.tensor(problem.fixed[:, :3])
    solid.forces = torch.tensor(problem.loads[0, :, :3])
    return Task(
        lambda: solid.solve(method=method, preconditioner=preconditioner),
        lambda result: result[0].numpy()[problem.probes],
    )
