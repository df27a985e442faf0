"""Stresses averaged at the nodes of each group, and how far each element departs from them."""

import functools
from typing import Any, Literal, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.analysis.runtime.run import run_core
from sap4jax.analysis.runtime.staging import OnElements, OnNodes, Stage
from sap4jax.analysis.stresses.error_estimate import mean_squares, squared
from sap4jax.arrays import Numbers, replaced
from sap4jax.assembly.batches import Batch
from sap4jax.elements.base import ElementGroup
from sap4jax.elements.kernels.mesh_cells import upside_down
from sap4jax.elements.kernels.stress_measures import principal_stresses, von_mises
from sap4jax.model import Model
from sap4jax.numerics import safe_divide, safe_sqrt

Part = Literal["stresses", "errors", "all"]

FACES = ("worse", "top", "bottom", "middle")

# Faces whose stresses agree as closely as this are alike, so that round-off picks neither.
TIE = 1e-6


class Deformation(NamedTuple):
    """Some states of a model, such as its load cases or modes."""

    displacements: Float[Numbers, "states nodes 6"]
    shares: Float[Numbers, "states sets"]
    """How much of each element load set acts."""
    ok: Bool[Numbers, ""]


class Averages(eqx.Module):
    """By group. A part that was not asked for is empty."""

    stresses: dict[str, Float[Array, "states *faces node columns"]]
    errors: dict[str, Float[Array, "states element"]]
    ok: Bool[Array, ""]


def averages(model: Model, deformation: Deformation, part: Part, face: str = "top") -> Averages:
    """The nodal "stresses" on a `face` of shells, the "errors" of the elements, or "all".

    The last is for pictures. It keeps a shell's top, bottom and middle on an axis of their own,
    and adds four columns: the von Mises stress and the principal stresses.
    """
    groups = {name: group for name, group in model.groups.items() if group.layers}
    if not groups:
        return Averages({}, {}, deformation.ok)
    flipped = OnElements(_upside_down(jax.tree.structure(groups)))
    deformation = deformation._replace(displacements=OnNodes(deformation.displacements))
    # The face is an array, so that all the faces share one compiled program.
    arguments = (flipped, deformation, np.int32(FACES.index(face)))
    found = run_core(_averages, model, *arguments, solver=None, pad=True, part=part)
    # A compiled function returns its dicts sorted, so put the groups back in the model's order.
    stresses = {name: found.stresses[name] for name in groups if found.stresses}
    estimates = {name: found.errors[name] for name in groups if found.errors}
    return Averages(stresses, estimates, found.ok)


@functools.lru_cache(maxsize=16)
def _upside_down(structure: Any) -> dict[str, np.ndarray]:
    groups = structure.unflatten([None] * structure.num_leaves)
    return {name: upside_down(group) for name, group in groups.items() if len(group.layers) > 1}


def _averages(
    stage: Stage,
    flipped: dict[str, Bool[Array, " elements"]],
    deformation: Deformation,
    face: Int[Array, ""],
    *,
    part: Part,
) -> tuple[Averages, None]:
    model = stage.model
    batches = [replaced(batch, node_sums=None) for batch in stage.layout.batches]
    stresses, estimates, peaks = {}, {}, []
    for position, (name, group) in enumerate(model.groups.items()):
        if not group.layers:
            continue
        own = [batch for batch in batches if batch.group == position]
        means, unaveraged = _averaged(model, own, flipped.get(name), deformation)
        if part != "errors":
            layers = jnp.moveaxis(means, 0, 2)
            stresses[name] = _table(layers) if part == "all" else _on_face(layers, face)
        if part != "stresses":
            peaks.append(squared(means).max(axis=(0, 2)))
            pairs = list(zip(own, unaveraged, strict=True))
            estimates[name] = mean_squares(group, model.coordinates, means, pairs).max(axis=2)
    estimates = {
        name: safe_sqrt(safe_divide(squares, jnp.stack(peaks).max(axis=0))).T
        for name, squares in estimates.items()
    }
    return Averages(stresses, estimates, deformation.ok), None


def _averaged(
    model: Model, batches: list[Batch], flipped: Array | None, deformation: Deformation
) -> tuple[Float[Array, "nodes states layers 6"], list[Array]]:
    """The means of one group, and for each batch (elements, width, states, layers, 6)."""
    group, nodes = model.elements[batches[0].group], len(model.coordinates)

    def at_nodes(element: ElementGroup) -> Array:
        def in_state(displacements: Array, shares: Array) -> Array:
            return element.stresses_at_nodes(model.nodes, element.under(displacements, shares))

        return jnp.moveaxis(jax.vmap(in_state)(deformation.displacements, deformation.shares), 2, 0)

    def added(totals: Array, places: Array, values: Array) -> Array:
        return totals.at[places].add(values, mode="drop", wrap_negative_indices=False)

    def absorb(batch: Batch, sums: Any, values: Array, rows: Array) -> tuple[Any, Array]:
        places = batch.attached.at[rows].get(mode="fill", fill_value=-1)
        if flipped is not None:
            swaps = flipped[batch.elements[rows]].reshape(-1, 1, 1, 1, 1)
            values = jnp.where(swaps, values[..., ::-1, :], values)
        # A collapsed element names a node several times, but counts there only once.
        weights = 1.0 / jnp.sum(places[:, :, None] == places[:, None], axis=2, dtype=float)
        weighted = weights[..., None, None, None] * values
        return (added(sums[0], places, weighted), added(sums[1], places, weights)), values

    sums = jnp.zeros((nodes, len(deformation.shares), len(group.layers), 6)), jnp.zeros(nodes)
    unaveraged = []
    for batch in batches:
        sums, values = batch.scan(group, at_nodes, functools.partial(absorb, batch), sums)
        unaveraged.append(values)
    return safe_divide(sums[0], sums[1][:, None, None, None]), unaveraged


def _on_face(stresses: Float[Array, "states layers nodes 6"], face: Int[Array, ""]) -> Array:
    """On the face with this index among `FACES`."""
    top, bottom = stresses[:, 0], stresses[:, -1]
    if stresses.shape[1] == 1:
        return top
    sizes = von_mises(jax.lax.stop_gradient(stresses))[..., None]
    worse = jnp.where(sizes[:, 1] > (1 + TIE) * sizes[:, 0], bottom, top)
    return jax.lax.select_n(face, worse, top, bottom, (top + bottom) / 2)


def _table(stresses: Float[Array, "states layers nodes 6"]) -> Array:
    if stresses.shape[1] > 1:
        stresses = jnp.concatenate([stresses, stresses.mean(axis=1, keepdims=True)], axis=1)
    measures = von_mises(stresses)[..., None], principal_stresses(stresses)
    return jnp.concatenate([stresses, *measures], axis=-1)
