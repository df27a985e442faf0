"""The stiffness, loads and stress operators of a whole model."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int, PyTree

from sap4jax.assembly import blocks as block_matrix
from sap4jax.assembly.batches import Batch
from sap4jax.assembly.blocks import Blocks, Field
from sap4jax.assembly.layout import Layout, Places
from sap4jax.assembly.stiffness import Springs, Stiffness
from sap4jax.elements.base import ElementGroup, Matrices
from sap4jax.model import Model

# A sum this short is written out, which XLA fuses with the kernel that makes its terms.
_FEW_SETS = 4


class Faults(eqx.Module):
    """Which elements of a batch are invalid, and how."""

    group: str = eqx.field(static=True)
    causes: tuple[str, ...] = eqx.field(static=True)
    elements: Int[Array, " elements"]
    found: Bool[Array, "elements causes"]


class Recovery(NamedTuple):
    """What turns displacements into the stresses of one batch."""

    batch: Batch
    matrix: Float[Array, "elements components n"]
    initial: Float[Array, "cases elements components"]


class Structure(NamedTuple):
    stiffness: Stiffness
    loads: Float[Array, "cases nodes 6"]
    """The equivalent loads of all elements but supports."""
    recoveries: tuple[Recovery, ...]
    faults: tuple[Faults, ...]


def assemble(model: Model, layout: Layout) -> Structure:
    sums: dict[bool, Blocks] = {}
    loads, springs, recoveries, faults = jnp.zeros_like(model.nodal_loads), [], [], []
    for batch, places in zip(layout.batches, layout.batch_blocks, strict=True):
        group = model.elements[batch.group]
        so_far = sums.get(group.floats_freely, block_matrix.zeros(layout))
        blocks, matrices, found = _add_batch(so_far, model, batch, places)
        if group.is_support:
            springs.append(_ground_springs(model, batch))
        else:
            sums[group.floats_freely] = blocks
            loads = add_to_nodes(loads, batch, group, _in_cases(model, matrices.loads))
        initial = _in_cases(model, matrices.initial_stresses)
        recoveries.append(Recovery(batch, matrices.stress_matrix, initial))
        faults.append(found)
    sums = sums or {True: block_matrix.zeros(layout)}
    stiffness = Stiffness(
        layout.pairs, model.coordinates, sums.get(True), sums.get(False), tuple(springs)
    )
    return Structure(stiffness, loads, tuple(recoveries), tuple(faults))


def _ground_springs(model: Model, batch: Batch) -> Springs:
    group = model.elements[batch.group]
    strains, stiffness = batch.map(group, lambda one: one.ground_springs(model.nodes))
    strains = jnp.pad(
        strains, ((0, 0), (0, 0), (group.directions.start, 6 - group.directions.stop))
    )
    # An element that pads the model is attached to -1, and so goes to the last node, a spare one.
    return Springs(batch.attached[:, 0] % len(model.fixed), strains, stiffness)


def _add_batch(
    stiffness: Blocks, model: Model, batch: Batch, places: Places
) -> tuple[Blocks, Matrices, Faults]:
    name, group = list(model.groups.items())[batch.group]
    causes: list[str] = []

    def evaluate(element: ElementGroup) -> tuple[Matrices, Array]:
        faults = element.faults(model.nodes)
        causes[:] = faults
        matrices, body_loads = element.matrices(model.nodes), element.body_loads(model.nodes)
        if body_loads is not None:
            matrices = matrices._replace(loads=matrices.loads + body_loads)
        return matrices, jnp.stack(list(faults.values()))

    def absorb(blocks: Blocks, results: Any, rows: Array) -> tuple[Blocks, PyTree]:
        matrices, found = results
        blocks = block_matrix.add_elements(
            blocks, matrices.stiffness, places, rows, group.directions
        )
        return blocks, (matrices._replace(stiffness=None), found)

    stiffness, (matrices, found) = batch.scan(group, evaluate, absorb, stiffness)
    return stiffness, matrices, Faults(name, tuple(causes), batch.elements, found)


def summed(model: Model, layout: Layout, matrix: Callable[[ElementGroup], Array]) -> Blocks:
    """The sum of a `matrix` of one element, over all elements."""

    def add(blocks: Blocks, batch: Batch, places: Places) -> Blocks:
        group = model.elements[batch.group]

        def absorb(blocks: Blocks, matrices: Array, rows: Array) -> tuple[Blocks, None]:
            return block_matrix.add_elements(blocks, matrices, places, rows, group.directions), None

        return batch.scan(group, matrix, absorb, blocks)[0]

    blocks = block_matrix.zeros(layout)
    for batch, places in zip(layout.batches, layout.batch_blocks, strict=True):
        blocks = add(blocks, batch, places)
    return blocks


def _in_cases(model: Model, per_set: Float[Array, "e sets n"]) -> Float[Array, "cases e n"]:
    multipliers = model.load_multipliers
    if per_set.shape[1] == 1:
        multipliers = multipliers.sum(axis=1, keepdims=True)
    if per_set.shape[1] > _FEW_SETS:
        return jnp.einsum("cs,esn->cen", multipliers, per_set)
    terms = (shares[:, None, None] * per_set[:, i] for i, shares in enumerate(multipliers.T))
    return functools.reduce(jnp.add, terms)


def add_to_nodes(
    field: Field, batch: Batch, group: ElementGroup, values: Float[Array, "k elements n"]
) -> Field:
    span, nodes = group.directions, batch.attached
    if batch.node_sums is not None:
        sums = jax.vmap(batch.node_sums)(values.reshape(len(field), nodes.size, len(span)))
        return field + jnp.pad(sums, ((0, 0), (0, 0), (span.start, 6 - span.stop)))
    values = values.reshape(len(field), *nodes.shape, len(span))
    place = field.at[:, nodes, span.start : span.stop]
    return place.add(values, mode="drop", wrap_negative_indices=False)


def take_from_nodes(field: Field, batch: Batch, group: ElementGroup) -> Float[Array, "k e n"]:
    span, nodes = group.directions, batch.connectivity
    place = field[..., span.start : span.stop].at[:, nodes]
    values = place.get(mode="fill", fill_value=0, wrap_negative_indices=False)
    return values.reshape(len(field), len(nodes), nodes.shape[1] * len(span))


def batch_stresses(model: Model, recovery: Recovery, field: Field) -> Float[Array, "k e c"]:
    """The stresses that the displacements `field` alone cause in one batch."""
    batch, group = recovery.batch, model.elements[recovery.batch.group]
    motion = take_from_nodes(field, batch, group)
    if group.floats_freely:  # a stiff element would magnify the round-off in its own translation
        by_node = motion.reshape(*motion.shape[:2], -1, len(group.directions))
        carried = by_node[:, :, :1] * (np.array(group.directions) < 3)
        motion = (by_node - carried).reshape(motion.shape)
    return jnp.einsum("ecn,ken->kec", recovery.matrix, motion)


def by_group(model: Model, batches: list[Batch], stresses: list[Array]) -> dict[str, Array]:
    """The batches' stresses as (k, elements, components) per group, padded with zeros."""
    groups: dict[str, Array] = {}
    for batch, values in zip(batches, stresses, strict=True):
        name, group = list(model.groups.items())[batch.group]
        width = batch.stress_width
        values = jnp.pad(
            values[..., :width], ((0, 0), (0, 0), (0, max(width - values.shape[2], 0)))
        )
        if batch.stress_counts is not None:
            values = jnp.where(jnp.arange(width) < batch.stress_counts[:, None], values, 0.0)
        if not batch.whole:
            so_far = groups.get(name, jnp.zeros((len(values), len(group), width)))
            values = so_far.at[:, batch.elements].set(values)
        groups[name] = values
    return groups


def stresses_of(model: Model, structure: Structure, field: Field) -> dict[str, Array]:
    """The stresses that the displacements `field` alone cause, by group."""
    stresses = [batch_stresses(model, recovery, field) for recovery in structure.recoveries]
    return by_group(model, [recovery.batch for recovery in structure.recoveries], stresses)


def per_element(model: Model, layout: Layout, function: Callable[[Any], Array]) -> dict[str, Array]:
    """A `function` of one element, for all elements, by group."""
    values: dict[str, Array] = {}
    for batch in layout.batches:
        name, group = list(model.groups.items())[batch.group]
        own = batch.map(group, function)
        so_far = values.get(name, jnp.zeros((len(group), *own.shape[1:])))
        values[name] = so_far.at[batch.elements].set(own)
    return values
