"""The reference's only use of the package's mechanics: the matrices of one element at a time."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np

import sap4jax as sx
from sap4jax.arrays import replaced
from sap4jax.elements.fields import inputs


class Element(NamedTuple):
    """Each matrix runs over `unknowns`, which are numbered 6 * node + direction."""

    unknowns: np.ndarray
    stiffness: np.ndarray
    mass: np.ndarray
    loads: np.ndarray
    stress_matrix: np.ndarray
    initial_stresses: np.ndarray


def elements_of(model: sx.Model, group: Any, mass: str) -> Iterator[Element]:
    # Padding lets models of different sizes share the compiled kernels.
    nodes = jax.tree.map(lambda a: np.resize(a, (len(a) | 63, *a.shape[1:])), model.nodes)
    given = {
        name: (spec, np.asarray(getattr(group, name)))
        for name, spec in inputs(group).items()
        if spec.per_element and getattr(group, name) is not None
    }
    for row, cell in enumerate(group.connectivity.value):
        cell = cell[: np.flatnonzero(cell >= 0)[-1] + 1]
        own = {
            name: values[row].item() if spec.role == "variant" else values[row, ...]
            for name, (spec, values) in given.items()
        }
        element = replaced(group, connectivity=cell, **own)
        matrices, masses = jax.device_get(_evaluate(element, nodes, mass))
        if mass == "lumped":
            masses = np.diag(np.outer(masses, np.array(group.directions) < 3).ravel())
        unknowns = np.add.outer(6 * cell, group.directions).ravel()
        kept, count = unknowns >= 0, group.stress_counts()[row]
        yield Element(
            unknowns[kept],
            matrices.stiffness[kept][:, kept],
            masses[kept][:, kept],
            matrices.loads[:, kept],
            matrices.stress_matrix[:count, kept],
            matrices.initial_stresses[:, :count],
        )


@eqx.filter_jit
def _evaluate(element: Any, nodes: Any, mass: str) -> Any:
    masses = element.lumped_mass if mass == "lumped" else element.consistent_mass
    return element.matrices(nodes), masses(nodes)
