"""The nodes and elements of a file, with all instances in place. Rows follow the file's order."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sap4jax.readers.indices import distinct
from sap4jax.readers.keywords.findings import WHOLE_FILE, Fault, FileFindings, reject
from sap4jax.readers.keywords.mesh import axes
from sap4jax.readers.keywords.mesh.element_types import SUPPORTED, ElementType, element_type
from sap4jax.readers.keywords.mesh.lookup import Lookup
from sap4jax.readers.keywords.mesh.parts import Scopes
from sap4jax.readers.keywords.mesh.sets import SetBuilder
from sap4jax.readers.keywords.syntax import numbers
from sap4jax.readers.keywords.syntax.blocks import KeywordBlock


@dataclasses.dataclass(frozen=True, eq=False)
class KeywordMesh:
    coordinates: np.ndarray
    nodes: Lookup
    elements: Lookup
    connectivity: np.ndarray
    """(elements, width) rows of nodes in the file's order, and then -1."""
    types: list[ElementType]
    kinds: np.ndarray
    """(elements,) indices into `types`."""
    places: np.ndarray
    """(elements,) where each is defined."""
    scopes: Scopes

    @property
    def size(self) -> int:
        return len(self.nodes) + len(self.elements)

    def types_of(self, rows: np.ndarray) -> list[ElementType]:
        """The types that some elements have, each once."""
        return [self.types[index] for index in np.unique(self.kinds[rows])]

    def are(self, rows: np.ndarray | slice, *families: str) -> np.ndarray:
        """Whether each of some elements is of one of these families."""
        return np.array([kind.family in families for kind in self.types])[self.kinds[rows]]

    def side_counts(self, rows: np.ndarray) -> np.ndarray:
        """A shell has a bottom and a top as well as its edges."""
        counts = np.array([kind.sides + 2 * (kind.family == "shell") for kind in self.types])
        return counts[self.kinds[rows]]

    def described(self, row: int | np.integer) -> str:
        return f"{self.elements.name(row)} ({self.types[self.kinds[row]].name})"

    def nodes_of(self, rows: np.ndarray) -> np.ndarray:
        nodes = distinct(self.connectivity[rows])
        return nodes[nodes >= 0].astype(int)


class Context(NamedTuple):
    """What the readers of model data and of steps all need."""

    blocks: list[KeywordBlock]
    mesh: KeywordMesh
    findings: FileFindings
    abaqus: bool
    """Whether to follow Abaqus, and not CalculiX, where the two give a line different meanings."""

    def named(self, *names: str) -> Iterator[KeywordBlock]:
        return (block for block in self.blocks if block.name in names)


class _Listed(NamedTuple):
    """The nodes or elements of one block."""

    block: KeywordBlock
    numbers: np.ndarray
    values: np.ndarray
    places: np.ndarray


def read_mesh(blocks: list[KeywordBlock], scopes: Scopes, findings: FileFindings) -> KeywordMesh:
    node_blocks = _node_blocks(blocks, scopes, findings)
    _require(node_blocks, "nodes", findings)
    nodes, coordinates = _nodes(node_blocks, scopes, findings)
    element_blocks, types = _element_blocks(blocks, nodes, findings)
    _require(element_blocks, "elements", findings)
    elements = Lookup("element", _numbers_by_scope(element_blocks, scopes))
    places = np.concatenate([one.places for one in element_blocks])
    for known, rows in elements.numberings.values():
        reject(np.diff(known) == 0, places[rows[1:]], "an earlier element has this number too")

    connectivity = np.full((len(elements), max(kind.nodes for kind in types)), -1, np.int32)
    kinds, start = np.zeros(len(elements), int), 0
    node_sets = SetBuilder(nodes, "NSET", findings)
    element_sets = SetBuilder(elements, "ELSET", findings)
    for block, own, values, _ in element_blocks:
        rows, start = np.arange(start, start + len(own)), start + len(own)
        connectivity[rows, : values.shape[1]] = values
        kinds[rows] = [kind.name for kind in types].index(block.word("TYPE"))
        if "ELSET" in block:
            element_sets.add(block, rows)
    for block, own, _, _ in node_blocks:
        if "NSET" in block:
            node_sets.add(block, distinct(nodes.rows(own, block.scope)))

    mesh = KeywordMesh(coordinates, nodes, elements, connectivity, types, kinds, places, scopes)
    for builder in (element_sets, node_sets):
        for block in (one for one in blocks if one.name == builder.parameter):
            with findings.guard():
                builder.read(block, lambda *name: mesh.nodes_of(elements.find(*name)))
        builder.finish()
    findings.stop_at_errors()
    return mesh


def _require(found: list[_Listed], noun: str, findings: FileFindings) -> None:
    findings.stop_at_errors()
    if not any(len(one.numbers) for one in found):
        raise Fault(WHOLE_FILE, f"the file has no {noun}, or is cut short")


def _node_blocks(
    blocks: list[KeywordBlock], scopes: Scopes, findings: FileFindings
) -> list[_Listed]:
    found, systems = [], dict.fromkeys(scopes, axes.LocalFrame())
    for block in (one for one in blocks if one.name in ("NODE", "SYSTEM")):
        with findings.guard():
            if block.name == "SYSTEM":
                systems[block.scope] = axes.of_nodes(block)
                continue
            grid, places = block.grid(7), np.array(block.places, int)
            reject(np.nan_to_num(grid[:, 4:]).any(axis=1), places, block.too_many(4))
            for place in places[~np.isnan(grid[:, 4:]).all(axis=1)][:1]:
                findings.warn(place, "the zeros after this node's third coordinate are passed over")
            kind = block.choice("SYSTEM", "R", "C", "S")
            points = axes.cartesian(np.nan_to_num(grid[:, 1:4]), kind)
            points = scopes[block.scope].placement.points(systems[block.scope].points(points))
            reject(~np.isfinite(points), places[:, None], "this node is too far away")
            own = numbers.whole(grid[:, 0], places, "the node number")
            found.append(_Listed(block, own, points, places))
    return found


def _nodes(
    found: list[_Listed], scopes: Scopes, findings: FileFindings
) -> tuple[Lookup, np.ndarray]:
    """A node that is given again keeps its row, and takes the later position."""
    by_scope = _numbers_by_scope(found, scopes)
    for scope, own in by_scope.items():
        by_scope[scope] = own[np.sort(np.unique(own, return_index=True)[1])]
    nodes = Lookup("node", by_scope)
    rows = np.concatenate([nodes.rows(one.numbers, one.block.scope) for one in found])
    points = np.concatenate([one.values for one in found])
    coordinates = np.zeros((len(nodes), 3))
    coordinates[rows] = points
    for at in np.flatnonzero((coordinates[rows] != points).any(axis=1))[:1]:
        cause = f"{nodes.name(rows[at])} is given again further on, and that position holds"
        findings.warn(np.concatenate([one.places for one in found])[at], cause)
    return nodes, coordinates


def _numbers_by_scope(found: list[_Listed], scopes: Scopes) -> dict[str, np.ndarray]:
    parts = {scope: [np.zeros(0, int)] for scope in scopes}
    for one in found:
        parts[one.block.scope].append(one.numbers)
    return {scope: np.concatenate(own) for scope, own in parts.items()}


def _element_blocks(
    blocks: list[KeywordBlock], nodes: Lookup, findings: FileFindings
) -> tuple[list[_Listed], list[ElementType]]:
    found: list[_Listed] = []
    types: dict[str, ElementType] = {}
    for block in (one for one in blocks if one.name == "ELEMENT"):
        with findings.guard():
            name = block.word("TYPE")
            kind = types.get(name) or element_type(name)
            if kind is None:
                raise unsupported_type(block)
            types[name] = kind
            if kind.nodes <= 2 and len(nodes.numberings) > 1 and not block.scope:
                found.append(_joining_instances(block, kind, nodes))
            else:
                found.append(_elements(block, kind, nodes, findings))
    return found, list(types.values())


def _joining_instances(block: KeywordBlock, kind: ElementType, nodes: Lookup) -> _Listed:
    """The springs and masses of an assembly name their nodes as INSTANCE.7."""
    table = block.table(kind.nodes + 1)
    rows = [
        [nodes.one(word, "", place) for word, place in zip(words, block.places, strict=True)]
        for words in map(table.words, range(1, kind.nodes + 1))
    ]
    own = numbers.whole(table.reals(0), table.places, "the element number")
    return _Listed(block, own, np.array(rows, int).T, table.places)


def unsupported_type(block: KeywordBlock) -> Fault:
    name = block.word("TYPE")[:40]
    if name == "C3D27":
        return block.fault("has TYPE=C3D27; in Gmsh, set Mesh.SecondOrderIncomplete = 1")
    return block.fault(f"has TYPE={name}, which is not supported; the types are {SUPPORTED}")


def _elements(
    block: KeywordBlock, kind: ElementType, nodes: Lookup, findings: FileFindings
) -> _Listed:
    """An element may go on over several lines, but each begins a line."""
    values, counts, places = block.flat()
    width = kind.nodes + 1
    if kind.family == "solid" and len(counts) and counts.min() == counts.max() > width:
        cause = f"a {kind.name} has {kind.nodes} nodes; as in CalculiX, the rest are passed over"
        findings.warn(places[0], cause)
        values, counts = values.reshape(len(counts), -1)[:, :width].ravel(), 0 * counts + width
    starts = np.append(0, np.cumsum(counts))  # of the lines, among all the numbers
    due = np.arange(0, len(values) + width, width)  # where each element should start
    lines = np.searchsorted(starts, due, side="right") - 1
    places = places[lines[:-1]]
    reject(
        starts[lines[1:]] != due[1:],
        places,
        lambda at: (
            f"element {values[due[at]]:.12g} does not have the {kind.nodes} nodes of a {kind.name}"
        ),
    )
    grid = values.reshape(-1, width)
    own = numbers.whole(grid[:, 0], places, "the element number")
    return _Listed(block, own, nodes.existing(grid[:, 1:], places[:, None], block.scope), places)
