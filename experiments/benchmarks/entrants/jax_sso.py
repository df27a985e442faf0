"""JAX-SSO, with its value and gradient under one jit."""

import importlib.metadata
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from JaxSSO.model import Model
from JaxSSO.SSO_model import NodeParameter, SSO_model

from experiments.benchmarks.task import Problems, Task, factors
from experiments.models import Problem


def describe() -> dict[str, Any]:
    version = f"JAX-SSO {importlib.metadata.version('jaxsso')}"
    return {"version": version, "device": jax.devices()[0].device_kind}


def shape_gradient(problems: Problems, solver: str) -> Task:
    problem = problems[0]
    _round_integer_ranges()
    design = SSO_model(_model(problem))
    for node, axis in np.ndindex(problem.coordinates.shape):
        design.add_nodeparameter(NodeParameter(node, axis))
    design.initialize_parameters_values()
    design.set_objective("strain energy")
    energy = jax.jit(
        jax.value_and_grad(lambda x: design.helper_params_to_objective(x, solver, True))
    )
    return Task(
        lambda coordinates: jax.block_until_ready(energy(coordinates)),
        (jax.block_until_ready(x * design.parameter_values) for x in factors(len(problems))),
        lambda result: np.append(result[1], result[0]),
    )


def _round_integer_ranges() -> None:
    """JAX-SSO numbers its constraints by `linspace`, whose truncation repeats some numbers.

    That makes its matrix singular for some counts of supports, such as this frame's.
    """
    linspace = jnp.linspace

    def rounded(*arguments: Any, dtype: Any = None) -> Any:
        points = linspace(*arguments)
        return jnp.round(points).astype(dtype) if dtype == "int32" else points

    vars(jnp)["linspace"] = rounded


def _model(problem: Problem) -> Model:
    model, given = Model(), problem.properties
    modulus = given["youngs_modulus"]
    shear_modulus = modulus / (2 + 2 * given["poissons_ratio"])
    section = [given[name] for name in ("inertia_2", "inertia_3", "torsion_constant", "area")]
    for node, point in enumerate(problem.coordinates.tolist()):
        model.add_node(node, *point)
        model.add_support(node, problem.fixed[node])
        model.add_nodal_load(node, problem.loads[0, node])
    for beam, ends in enumerate(problem.cells.tolist()):
        model.add_beamcol(beam, *ends, modulus, shear_modulus, *section)
    return model
