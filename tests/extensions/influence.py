"""A new analysis with a core of its own: influence lines, by a unit force at each node in turn."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from sap4jax.extend import Assembly, OnNodes, Result, run_core


class InfluenceResult(Result):
    displacements: Float[Array, "position node direction"]
    reactions: Float[Array, "position node direction"]
    stresses: dict[str, Float[Array, "position element component"]]
    ok: Bool[Array, ""]
    digits: Float[Array, ""]


def influence(model, nodes, direction, solver="auto"):
    forces = np.zeros((len(nodes), *model.fixed.shape))
    forces[np.arange(len(nodes)), nodes, direction] = 1
    return run_core(_influence, model, OnNodes(forces), solver=solver, pad=True, few_solves=True)


def _influence(stage, forces):
    assembly = Assembly.of(stage)
    displacements, health = assembly.solve(forces)
    reactions, stresses = (
        assembly.reactions(displacements, forces),
        assembly.stresses(displacements),
    )
    ok = health.ok & jnp.isfinite(displacements).all()
    return InfluenceResult(displacements, reactions, stresses, ok, health.digits), health
