"""Models padded to a few size classes, so that a new mesh can use a program that exists already.

JAX compiles a program for the shapes of its arguments and for a model's fixed data. A padded
model has no fixed data: all of that is in its layout, as arrays. The extra nodes are fixed, the
extra elements repeat the last one but are attached to nothing, and the extra equations are not
active. In place of its links and constraints it has their coefficients, worked out in NumPy.
"""

import functools

import jax
import numpy as np

from sap4jax.arrays import Fixed, Numbers, replaced, to_device
from sap4jax.assembly.batches import Batch
from sap4jax.assembly.condensation import Condensation
from sap4jax.assembly.layout import Layout, Numbering, Places
from sap4jax.assembly.links import written
from sap4jax.constraints.plan import Links, Written
from sap4jax.elements.base import ElementGroup
from sap4jax.elements.fields import inputs
from sap4jax.model import Model
from sap4jax.names import Names


def capacity(count: int) -> int:
    """The size class. The classes lie far apart where spare work is cheap, and then closer."""
    if count <= 4096:
        return next(size for size in (16, 64, 256, 1024, 2048, 4096) if count <= size)
    # Two classes to each doubling, and then four.
    step = 1 << ((count - 1).bit_length() - (2 if count <= 16384 else 3))
    return -(-count // step) * step


def filled(array: Numbers, length: int, value: Numbers = 0, axis: int = 0) -> np.ndarray:
    """`array`, lengthened along `axis` with `value`."""
    given = np.asarray(array)
    shape, count = list(given.shape), given.shape[axis]
    shape[axis] = length
    longer = np.empty(shape, given.dtype)
    rows = longer.swapaxes(0, axis)
    rows[:count], rows[count:] = given.swapaxes(0, axis), value
    return longer


def _repeated(array: Numbers, length: int) -> np.ndarray:
    given = np.asarray(array)
    return filled(given, length, given[-1])


def _room(count: int) -> int:
    """The size class of an array of the links. They are many, so small models share one class."""
    return capacity(max(count, 1024))


def _roomy(array: Numbers, value: Numbers = -1) -> np.ndarray:
    return filled(array, _room(len(array)), value)


def _blank(length: int) -> Fixed:
    return Fixed(np.zeros((length, 0)))


def is_padded(model: Model) -> bool:
    return not model.fixed.value.size


def padded_model(model: Model) -> Model:
    nodes = capacity(len(model.fixed) + 1)
    return replaced(
        model,
        coordinates=_repeated(model.coordinates, nodes),
        temperatures=filled(model.temperatures, nodes),
        nodal_loads=filled(model.nodal_loads, nodes, axis=1),
        nodal_masses=filled(model.nodal_masses, nodes),
        fixed=_blank(nodes),
        masters=_blank(nodes),
        names=Names(),
        constraints=_padded_rows(model),
        resolution=None,
        elements=tuple(map(_padded_group, model.elements)),
    )


def _padded_rows(model: Model) -> Written | tuple[()]:
    if not model.constraints and model.masters.value.max() < 0:
        return ()
    coordinates, constraints = jax.tree.map(np.asarray, (model.coordinates, model.constraints))
    rows = written(replaced(model, coordinates=coordinates, constraints=constraints))
    return jax.tree.map(lambda array: _roomy(array, 0), rows)


def _padded_group(group: ElementGroup) -> ElementGroup:
    count = capacity(len(group))
    fields = {
        name: _repeated(getattr(group, name), count) if spec.role == "real" else _blank(count)
        for name, spec in inputs(group).items()
        if spec.per_element
    }
    return replaced(group, connectivity=_blank(count), **fields)


@functools.lru_cache(maxsize=16)
def padded_layout(numbering: Numbering) -> Layout:
    layout, pattern = jax.device_get(numbering.layout), numbering.pattern
    nodes, blocks, area = len(layout.fixed), len(layout.pairs), layout.block_size**2
    all_nodes = capacity(nodes + 1)
    all_blocks = all_nodes + capacity(blocks - nodes + 1)
    all_equations = all_nodes * layout.block_size
    if pattern.size >= all_equations:  # the rotations of rigid bodies are not in the blocks
        all_equations = 6 * all_nodes
    spare = all_equations - pattern.size
    all_entries = all_blocks * area
    if len(layout.sources) + spare > all_entries:  # links couple more than elements do
        all_entries = capacity(len(layout.sources) + spare)
    # Supports make a further class only where that saves much work: few of them, in a large model.
    is_large = all_blocks > 8192
    has_few_supports = is_large and 4 * len(layout.support_blocks) <= all_blocks
    all_supports = all_blocks // 4 if has_few_supports else all_blocks
    # The last node is always a spare one, and the last block always zero.
    nowhere, zero = 6 * all_nodes - 1, all_blocks * area - 1

    def renumbered(indices: np.ndarray, per_block: int) -> np.ndarray:
        """The spare blocks of each kind follow those of the model."""
        own, coupling = all_nodes - nodes, all_blocks - all_nodes - (blocks - nodes)
        moved = indices + (indices >= nodes * per_block) * np.int32(own * per_block)
        return moved + (indices >= blocks * per_block) * np.int32(coupling * per_block)

    def places(own: Places) -> Places:
        targets = renumbered(own.blocks, 1)
        return Places(filled(targets, capacity(len(targets)), all_blocks), None)

    def products(own: Condensation | None) -> Condensation | None:
        if own is None:
            return None
        roomy = jax.tree.map(_roomy, replaced(own, corners=renumbered(own.corners, area)))
        return replaced(roomy, link_count=_room(own.link_count), sum_count=_room(own.sum_count))

    own_blocks = np.repeat(np.arange(all_nodes, dtype=np.int32)[:, None], 2, axis=1)
    padded = Layout(
        batches=tuple(map(_padded_batch, layout.batches)),
        links=_padded_links(layout.links, all_nodes, nowhere),
        block_size=layout.block_size,
        pairs=filled(np.vstack([own_blocks, layout.pairs[nodes:]]), all_blocks, all_nodes - 1),
        batch_blocks=tuple(map(places, layout.batch_blocks)),
        support_blocks=filled(renumbered(layout.support_blocks, 1), all_supports, all_blocks - 1),
        joined=filled(layout.joined, all_nodes, False),
        fixed=filled(layout.fixed, all_nodes, True),
        directions=filled(layout.directions, all_equations, nowhere),
        equations=filled(layout.equations, 6 * all_nodes, pattern.size),
        diagonal=filled(layout.diagonal, all_equations, len(layout.sources) + np.arange(spare)),
        sources=filled(renumbered(layout.sources, area), all_entries, zero),
        linked=products(layout.linked),
        linked_diagonal=products(layout.linked_diagonal),
    )
    # A program takes in small arrays sooner than `device_put` does.
    return to_device(padded) if is_large else padded


def _padded_links(links: Links, nodes: int, nowhere: int) -> Links:
    if (replay := links.replay) is None:
        return links
    if (checks := replay.checks) is not None:
        spare = jax.tree.map(lambda array: _roomy(array, 0), checks)
        checks = spare._replace(least=_roomy(checks.least))

    def in_chunks(steps: np.ndarray) -> np.ndarray:
        if not len(steps):
            return steps
        wide = filled(steps, capacity(max(steps.shape[1], 256)), -1, axis=1)
        return filled(wide, capacity(len(steps)), -1) if wide.shape[1] <= 4096 else wide

    replay = replaced(
        replay,
        size=_room(replay.size),
        steps=in_chunks(replay.steps),
        row_steps=in_chunks(replay.row_steps),
        angular=filled(replay.angular, 6 * nodes, False),
        checks=checks,
        **{
            name: _roomy(getattr(replay, name)) for name in ("slots", "pivots", "fractions", "arms")
        },
    )
    terms = (_roomy(links.slaves, nowhere), _roomy(links.masters, nowhere))
    return Links(*terms, _roomy(links.dependent), replay)


def _padded_batch(batch: Batch) -> Batch:
    count = capacity(len(batch.elements))
    repeated = jax.tree.map(lambda array: _repeated(array, count), replaced(batch, node_sums=None))
    return replaced(repeated, attached=filled(batch.attached, count, -1))
