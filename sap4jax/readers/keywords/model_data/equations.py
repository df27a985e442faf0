"""Linear equations between the motions of nodes."""

from typing import NamedTuple

import numpy as np

from sap4jax.readers.indices import distinct, members_by_key
from sap4jax.readers.keywords.findings import Fault
from sap4jax.readers.keywords.mesh import KeywordMesh, axes
from sap4jax.readers.keywords.mesh.lookup import Lookup
from sap4jax.readers.keywords.model_data.transforms import Transforms
from sap4jax.readers.keywords.syntax import numbers
from sap4jax.readers.keywords.syntax.blocks import DataLines, KeywordBlock
from sap4jax.readers.keywords.syntax.text import plain


class Terms(NamedTuple):
    """The terms of many equations, end to end. The terms of each add up to zero."""

    equations: np.ndarray
    """The equation that each term is in. These numbers never fall."""
    nodes: np.ndarray
    directions: np.ndarray
    coefficients: np.ndarray

    def in_global_axes(self, transforms: Transforms) -> "Terms":
        turns, axis = np.divmod(self.directions, 3)
        along = transforms.axes_at(self.nodes)[np.arange(len(axis)), axis]
        term, component = np.nonzero((np.abs(along) > 1e-14) & (self.coefficients[:, None] != 0))
        values = self.coefficients[term] * along[term, component]
        directions = 3 * turns[term] + component
        return Terms(self.equations[term], self.nodes[term], directions, values)


def read_equations(block: KeywordBlock, nodes: Lookup) -> Terms:
    table, owners = _terms(block)
    directions = numbers.directions(table.reals(1), table.places)
    coefficients = table.reals(2, "the coefficient")
    rows, terms = nodes.targets(table)
    if np.array_equal(terms, np.arange(len(owners))):
        return Terms(owners, rows, directions, coefficients)

    # Sets stand for one equation for each node of the first. The others match it, or are one node.
    words, count, parts = table.words(0), 0, []
    for _, own in members_by_key(owners):
        members = [nodes.in_order(words[term], block.scope, table.places[term]) for term in own]
        size = len(members[0])
        if any(len(one) not in (1, size) for one in members):
            cause = f"each set of this equation must have one node, or {size} like the first"
            raise Fault(table.places[own[0]], cause)
        grid = np.column_stack([np.broadcast_to(one, size) for one in members])
        parts.append([count + np.arange(size).repeat(len(own)), grid.ravel(), np.tile(own, size)])
        count += size
    equations, rows, terms = np.hstack(parts)
    return Terms(equations, rows, directions[terms], coefficients[terms])


def _terms(block: KeywordBlock) -> tuple[DataLines, np.ndarray]:
    """A table with a line for each term, and the equation that each is in."""
    block.expect_lines(2, None)
    fields: list[str] = []
    places: list[int] = []
    counts: list[int] = []
    due = 0
    for row, place in zip(block.rows, block.places, strict=True):
        words = row.split(",")
        if not due:
            if len(words) > 1 or not 0 < len(row.strip()) < 10 or not row.strip().isdecimal():
                raise Fault(place, "this line must hold the number of terms of an equation")
            counts.append(due := int(row))
        elif len(words) % 3 or len(words) > 3 * due:
            cause = f"{due} more terms are due here, each a node, a direction and a coefficient"
            raise Fault(place, cause)
        else:
            fields += words
            places += [place] * (len(words) // 3)
            due -= len(words) // 3
    if due or not all(counts):
        raise Fault(block.places[-1], "an equation here lacks some of its terms")
    table = DataLines([fields[at::3] for at in range(3)], np.array(places), block.scope)
    return table, np.arange(len(counts)).repeat(counts)


def equal(slaves: np.ndarray, master: int, count: int) -> Terms:
    """The first `count` directions of each slave move as those of the master do."""
    pairs = np.column_stack([slaves, np.full(len(slaves), master)]).repeat(count, axis=0)
    equations = np.arange(len(pairs)).repeat(2)
    return Terms(equations, pairs.ravel(), equations % count, np.tile([1.0, -1], len(pairs)))


def mean_rotation(block: KeywordBlock, mesh: KeywordMesh) -> Terms:
    """The last node's first motion is the others' mean rotation about its position vector."""
    words = [plain(word) for word in ",".join(block.rows).split(",")[1:]]
    found = [mesh.nodes.find(word, block.scope, block.place) for word in words if word.strip("0")]
    if len(found) < 3 or len(found[-1]) != 1:
        raise block.fault("needs the nodes that turn, and then one node for their mean rotation")
    nodes, pilot = distinct(np.concatenate(found[:-1])), found[-1][0]
    axis = axes.unit(mesh.coordinates[pilot], block.place, "the position of the last node")
    around = np.cross(axis, mesh.coordinates[nodes] - mesh.coordinates[nodes].mean(axis=0))
    squares = (around**2).sum(axis=1, keepdims=True)
    if not squares.min() > 1e-20 * squares.max():
        raise block.fault("has a node on its axis, which has no rotation about it")
    # A node at r that moves by u has turned by (axis x r) . u / |axis x r|².
    values = np.r_[-1, (around / squares).ravel() / len(nodes)]
    directions = np.r_[0, np.tile([0, 1, 2], len(nodes))]
    return Terms(0 * directions, np.r_[pilot, nodes.repeat(3)], directions, values)
