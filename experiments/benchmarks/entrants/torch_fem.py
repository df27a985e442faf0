"""torch-fem in float64 on the CPU. Its brick has no incompatible modes, so it has less to do."""

import importlib.metadata
from typing import Any

import torch
from torchfem import Solid
from torchfem.materials import IsotropicElasticity3D
from torchfem.sparse import available_backends

from experiments.benchmarks.task import RESIDUAL, Problems, Task


def describe() -> dict[str, Any]:
    version = importlib.metadata.version("torch-fem")
    return {"version": f"torch-fem {version} with {' and '.join(available_backends)}"}


def static(problems: Problems, method: str, preconditioner: str) -> Task:
    """Its model, with the sparsity, is built once; a call assembles, solves and finds stresses."""
    if method == "direct" and "pypardiso" not in available_backends:
        raise ModuleNotFoundError(name="pypardiso")  # SciPy's solver would take minutes
    torch.set_default_dtype(torch.float64)
    problem = problems[0]
    materials = [
        IsotropicElasticity3D(one.properties["youngs_modulus"], one.properties["poissons_ratio"])
        for one in problems
    ]
    solid = Solid(torch.tensor(problem.coordinates), torch.tensor(problem.cells), materials[0])
    solid.constraints = torch.tensor(problem.fixed[:, :3])
    solid.forces = torch.tensor(problem.loads[0, :, :3])

    def run(material: Any) -> Any:
        solid.material = material
        # With Newton's tolerance the looser of the two, it never solves a second time.
        tolerances = {"stol": RESIDUAL, "rtol": 10 * RESIDUAL}
        return solid.solve(method=method, preconditioner=preconditioner, **tolerances)

    return Task(
        run,
        (material.vectorize(len(problem.cells)) for material in materials),
        lambda result: result[0].numpy()[problem.probes],
    )
