"""The von Mises stress at the nodes, which is where a surface has its peak."""

from collections.abc import Callable, Iterable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.analysis.stresses.nodal import nodal_stresses
from sap4jax.elements.kernels import stress_measures
from sap4jax.errors import ModelError
from sap4jax.model import Model
from sap4jax.names import Rows

FIELD = "nodal_von_mises"


def added_to(analysis: Callable[[Model], Any]) -> Callable[[Model], dict[str, Any]]:
    """A static analysis that gives (cases, nodes) of this stress too; zero where there is none."""

    def arrays(model: Model) -> dict[str, Any]:
        result = analysis(model)
        if not is_static(result):
            raise ModelError(f"a {result.kind} analysis has no {FIELD}: it takes static")
        nodes, values = von_mises(model, result, model.groups)
        field = jnp.zeros((len(values), len(model.fixed))).at[:, nodes].set(values)
        found = {name: array for name, array in result.arrays().items() if name != "digits"}
        return found | {FIELD: field}

    return arrays


def is_static(result: Any) -> bool:
    return bool(result.axes().get("stresses", ())[:1] == ("case",))


def von_mises(
    model: Model, result: Any, groups: Iterable[str]
) -> tuple[Rows, Float[Array, "cases nodes"]]:
    """The nodes of these groups, and the largest stress of any of their groups and faces."""
    chosen = {name: model.groups[name] for name in groups if model.groups[name].layers}
    if not chosen:
        raise ModelError(
            "only solids, planes and shells have stresses at their nodes: use von-mises"
        )
    stresses = nodal_stresses(model, result, face="worse")
    fields = jnp.stack([stresses[name] for name in chosen])
    nodes = np.unique(np.concatenate([group.cell_nodes().ravel() for group in chosen.values()]))
    nodes = nodes[nodes >= 0]
    return nodes, stress_measures.von_mises(fields[:, :, nodes]).max(axis=0)
