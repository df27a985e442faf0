"""The displacement and stress components that a history records."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from sap4jax.analysis.dynamics.matrices import Dynamics
from sap4jax.analysis.history.result import Storeys
from sap4jax.analysis.seismic.levels import Pairs, across
from sap4jax.analysis.seismic.resultants import base_influence
from sap4jax.arrays import Numbers, integers
from sap4jax.assembly.blocks import Field
from sap4jax.assembly.layout import Layout
from sap4jax.assembly.structure import Structure, take_from_nodes
from sap4jax.errors import ModelError
from sap4jax.model import Model

DisplacementRequests = tuple[tuple[int, int], ...]
StressRequests = tuple[tuple[str, int, int], ...]


class Located(NamedTuple):
    """Requests as indices. Stress requests are sorted by batch, and `order` undoes that."""

    directions: Int[Numbers, " displacements"]
    stresses: tuple[Int[Numbers, "requests 2"], ...]
    order: Int[Numbers, " stresses"]


def displacement_requests(model: Model, given: Numbers) -> DisplacementRequests:
    pairs = integers(given, "displacements")
    if pairs.size and pairs.shape[1:] != (2,):
        raise ModelError("displacements must be a list of (node, direction) pairs")
    nodes = len(model.fixed)
    for node, direction in pairs:
        if not (-nodes <= node < nodes and 0 <= direction < 6):
            raise ModelError(
                f"there is no displacement ({node}, {direction}): node indices run from 0 to "
                f"{nodes - 1}, and directions from 0 to 5"
            )
    return tuple((node % nodes, direction) for node, direction in pairs.tolist())


def stress_requests(model: Model, given: Iterable[tuple[str, int, int]]) -> StressRequests:
    counts = {name: group.stress_counts() for name, group in model.groups.items()}
    requests = []
    for name, element, component in given:
        if name not in counts:
            raise ModelError(f"there is no group {name!r}: the model has {', '.join(counts)}")
        size = len(counts[name])
        if not (-size <= element < size and 0 <= component < counts[name][element]):
            raise ModelError(f"{name} has no stress at element index {element}, index {component}")
        requests.append((name, int(element) % size, int(component)))
    return tuple(requests)


def locate(
    model: Model, layout: Layout, displacements: DisplacementRequests, stresses: StressRequests
) -> Located:
    names = list(model.groups)
    table = np.array([(names.index(name), *rest) for name, *rest in stresses], int).reshape(-1, 3)
    places, positions = [], [np.zeros(0, int)]
    for batch in layout.batches:
        elements = np.asarray(batch.elements)
        own = np.flatnonzero((table[:, 0] == batch.group) & np.isin(table[:, 1], elements))
        places.append(np.column_stack([np.searchsorted(elements, table[own, 1]), table[own, 2]]))
        positions.append(own)
    directions = np.array([6 * node + direction for node, direction in displacements], int)
    return Located(directions, tuple(places), np.argsort(np.concatenate(positions)))


def reader(
    model: Model, structure: Structure, located: Located
) -> Callable[[Field], Float[Array, "k requests"]]:
    """A function that reads the displacement requests, then the stress requests, off a field."""
    numbers = jnp.arange(1, model.nodal_masses.size + 1).reshape(1, -1, 6)
    terms = []
    for (batch, matrix, _), places in zip(structure.recoveries, located.stresses, strict=True):
        if len(places):
            sources = take_from_nodes(numbers, batch, model.elements[batch.group])[0, places[:, 0]]
            terms.append((sources - 1, matrix[places[:, 0], places[:, 1]] * (sources > 0)))

    def read(field: Field) -> Array:
        flat = jax.lax.collapse(field, 1)
        stresses = [jnp.sum(flat[:, sources] * weights, axis=2) for sources, weights in terms]
        ordered = [jnp.concatenate(stresses, axis=1)[:, located.order]] if stresses else []
        return jnp.concatenate([flat[:, located.directions], *ordered], axis=1)

    return read


def with_storeys(
    read: Callable[[Field], Array], dynamics: Dynamics, pairs: Pairs | None
) -> Callable[[Field], Array]:
    """`read`, and then the resultant on the ground and the drifts of any `pairs`."""
    influence = base_influence(dynamics.structure.stiffness, dynamics.equations)

    def read_more(field: Field) -> Array:
        drifts = [] if pairs is None else [jax.lax.collapse(across(field, pairs), 1)]
        return jnp.hstack([read(field), jnp.tensordot(field, influence, ((1, 2), (1, 2))), *drifts])

    return read_more


def storeys_in(columns: Float[Array, "times columns"], pairs: Pairs | None) -> Storeys:
    """The base resultant and the drifts, from the columns that `with_storeys` added."""
    drifts = None if pairs is None else columns[:, 6:].reshape(len(columns), *pairs.shape[:2], 3)
    return Storeys(columns[:, :6], drifts)
