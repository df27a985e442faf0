"""Gmsh's MSH files of versions 2 and 4, as text or binary.

meshio loses members of physical groups, so these are read here. The result is laid out as in
version 2: an element is repeated for each group that it is in, and reversed where the group is.
"""

import re
import warnings
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import meshio
import numpy as np

from sap4jax.cells import node_count
from sap4jax.errors import ModelError

_HEADING = re.compile(rb"\s*\$(\w+)[ \t\r]*\n")
_NAME = re.compile(r'\s*(\d)\s+(-?\d+)\s+"?(.*?)"?\s*')
_WEDGE15 = [*range(7), 9, 7, 12, 14, 13, 8, 10, 11]
_HEXAHEDRON20 = [*range(9), 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15]
_TO_VTK_ORDER = {
    "tetra10": [*range(8), 9, 8],
    "wedge15": _WEDGE15,
    "wedge18": [*_WEDGE15, 15, 17, 16],
    "hexahedron20": _HEXAHEDRON20,
    "hexahedron27": [*_HEXAHEDRON20, 22, 23, 21, 24, 20, 25, 26],
}
_REVERSED = {
    "line": [1, 0],
    "line3": [1, 0, 2],
    "triangle": [0, 2, 1],
    "triangle6": [0, 2, 1, 5, 4, 3],
    "quad": [0, 3, 2, 1],
    "quad8": [0, 3, 2, 1, 7, 6, 5, 4],
    "quad9": [0, 3, 2, 1, 7, 6, 5, 4, 8],
}
Key = tuple[int, int]  # the dimension and the tag of an entity or a group


class _Elements(NamedTuple):
    type: str
    rows: np.ndarray  # the physical tag, the entity's tag, then the tags of the nodes


class _Numbers:
    """A cursor over the numbers of a section. `size_bytes` is None for text."""

    def __init__(self, body: bytes, size_bytes: int | None) -> None:
        self.binary, self._size_bytes, self._position = size_bytes is not None, size_bytes, 0
        self._data = np.frombuffer(body, np.uint8) if self.binary else _floats(body)

    def take(self, count: int, binary_type: str) -> np.ndarray:
        width = np.dtype(binary_type).itemsize if self.binary else 1
        start, self._position = self._position, self._position + int(count) * width
        if not start <= self._position <= len(self._data):
            raise ValueError("a section holds fewer numbers than its counts promise")
        values = self._data[start : self._position]
        return values.view(binary_type) if self.binary else values

    def integers(self, count: int) -> np.ndarray:
        return self.take(count, "<i4").astype(int)

    def sizes(self, count: int) -> np.ndarray:
        return self.take(count, f"<u{self._size_bytes or 8}").astype(int)

    def reals(self, count: int) -> np.ndarray:
        return self.take(count, "<f8")

    def tagged_points(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        if self.binary:
            records = self.take(count, "<i4,(3,)<f8")
            return records["f0"].astype(int), records["f1"]
        rows = self.reals(4 * count).reshape(-1, 4)
        return rows[:, 0].astype(int), rows[:, 1:]

    def finish(self) -> None:
        rest = self._data[self._position :]
        if rest.tobytes().strip() if self.binary else len(rest):
            raise ValueError("a section holds more numbers than its counts promise")


def recognises(path: Path) -> bool:
    """ANSYS Fluent uses the same suffix."""
    with path.open("rb") as file:
        return b"$" in file.read(64).strip()[:4]


def read(path: Path) -> meshio.Mesh:
    try:
        return _mesh(_sections(path.read_bytes().removeprefix(b"\xef\xbb\xbf")))
    except (ValueError, IndexError, TypeError) as error:
        raise ModelError(f"{path} cannot be read as a Gmsh mesh: {error}") from error


def _sections(data: bytes) -> dict[str, bytes]:
    sections, position = {}, 0
    while heading := _HEADING.match(data, position):
        name, closing = heading[1].decode(), b"$End" + heading[1]
        if (end := data.find(closing, heading.end())) < 0:
            raise ValueError(f"it is cut short, as ${name} has no $End{name}")
        if name in sections and name in ("Nodes", "Elements", "Entities", "PhysicalNames"):
            raise ValueError(f"it has two ${name} sections; open it in Gmsh and save it again")
        sections[name], position = data[heading.end() : end], end + len(closing)
    if data[position:].strip().startswith(b"$") or b"$End" in data[position:]:
        raise ValueError(f"it is cut short or damaged after byte {position}")
    if "PartitionedEntities" in sections:
        raise ValueError("it is partitioned; save it without partitions")
    for name in ("MeshFormat", "Nodes", "Elements"):
        if name not in sections:
            raise ValueError(f"it is cut short, or has no ${name} section")
    return sections


def _mesh(sections: dict[str, bytes]) -> meshio.Mesh:
    header, _, one = sections["MeshFormat"].partition(b"\n")
    version, binary, size = map(float, header.split())
    if int(version) not in (2, 4) or (binary and not one.startswith(b"\1\0\0\0")):
        raise ValueError("its version or byte order is not known; save it as version 4.1 text")
    size_bytes = int(size) if binary else None
    if version < 4:
        count, nodes = _counted(sections["Nodes"], size_bytes)
        tags, points = nodes.tagged_points(count)
        count, elements = _counted(sections["Elements"], size_bytes)
        blocks = list(_elements_2(elements, count))
    else:
        old, groups = version < 4.1, {}
        if "Entities" in sections:
            groups = _groups_of_entities(_Numbers(sections["Entities"], size_bytes), old)
        nodes, elements = (_Numbers(sections[name], size_bytes) for name in ("Nodes", "Elements"))
        tags, points = map(np.concatenate, zip(*_nodes_4(nodes, old), strict=True))
        blocks = list(_elements_4(elements, groups, old))
    nodes.finish()
    elements.finish()
    return _assembled(tags, points, blocks, _names(sections.get("PhysicalNames", b"")))


def _floats(text: bytes) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # older NumPy stops at a bad number
        return np.fromstring(text, sep=" ") if text.strip() else np.zeros(0)


def _counted(body: bytes, size_bytes: int | None) -> tuple[int, _Numbers]:
    """In version 2 a section opens with a count, which is text even in a binary file."""
    count, _, rest = body.lstrip().partition(b"\n")
    return int(count), _Numbers(rest, size_bytes)


def _names(body: bytes) -> dict[Key, str]:
    try:
        text = body.decode()
    except UnicodeDecodeError:
        text = body.decode("cp1252", errors="replace")
    matches = [_NAME.fullmatch(line) for line in text.strip().split("\n")[1:] if line.strip()]
    if not all(matches):
        raise ValueError("a line of $PhysicalNames is not a dimension, a number and a name")
    return {(int(m[1]), abs(int(m[2]))): m[3] for m in matches if m and m[3]}


def _cell_type(code: int) -> tuple[str, int]:
    name = meshio.gmsh.gmsh_to_meshio_type.get(code, "")
    if not (count := node_count(name)) or name == "pyramid13":
        raise ValueError(f"it has elements of type {code}, which no element here can stand for")
    return name, count


def _elements_2(numbers: _Numbers, total: int) -> Iterator[_Elements]:
    types: dict[int, tuple[str, int]] = {}
    while total > 0:
        if numbers.binary:
            code, count, tags = numbers.integers(3).tolist()
        else:
            count, (_, code, tags) = 1, numbers.integers(3).tolist()
        name, width = types.get(code) or types.setdefault(code, _cell_type(code))
        rows = numbers.integers(count * (numbers.binary + tags + width)).reshape(count, -1)
        rows = rows[:, int(numbers.binary) :]
        if tags != 2:
            first_two = np.pad(rows[:, :tags], ((0, 0), (0, 2)))[:, :2]
            rows = np.hstack([first_two, rows[:, tags:]])
        yield _Elements(name, rows)
        total -= count


def _groups_of_entities(numbers: _Numbers, old: bool) -> dict[Key, list[int]]:
    groups = {}
    for dimension, count in enumerate(numbers.sizes(4)):
        for _ in range(count):
            tag = numbers.integers(1).item()
            numbers.reals(6 if dimension or old else 3)  # its bounding box
            groups[dimension, tag] = numbers.integers(numbers.sizes(1).item()).tolist()
            if dimension:
                numbers.integers(numbers.sizes(1).item())  # its boundary
    numbers.finish()
    return groups


def _blocks_4(numbers: _Numbers, old: bool) -> Iterator[tuple[Key, int, int]]:
    """The entity, the kind and the count that open each block of nodes or elements."""
    for _ in range(numbers.sizes(2 if old else 4)[0]):
        first, second, kind = numbers.integers(3).tolist()
        yield (second, first) if old else (first, second), kind, numbers.sizes(1).item()


def _nodes_4(numbers: _Numbers, old: bool) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    yield np.zeros(0, int), np.zeros((0, 3))
    for (dimension, _), parametric, count in _blocks_4(numbers, old):
        if old:
            yield numbers.tagged_points(count)
        else:
            width = 3 + dimension * parametric
            yield numbers.sizes(count), numbers.reals(count * width).reshape(-1, width)[:, :3]


def _elements_4(numbers: _Numbers, groups: dict[Key, list[int]], old: bool) -> Iterator[_Elements]:
    for entity, code, count in _blocks_4(numbers, old):
        name, width = _cell_type(code)
        take = numbers.integers if old else numbers.sizes
        nodes = take(count * (1 + width)).reshape(count, 1 + width)[:, 1:]
        for tag in groups.get(entity) or [0]:
            oriented = nodes[:, _REVERSED[name]] if tag < 0 and name in _REVERSED else nodes
            yield _Elements(name, np.hstack([np.tile([tag, entity[1]], (count, 1)), oriented]))


def _assembled(
    tags: np.ndarray, points: np.ndarray, blocks: list[_Elements], names: dict[Key, str]
) -> meshio.Mesh:
    known, places = np.unique(tags, return_index=True)
    if len(known) < len(tags):
        raise ValueError(f"node {np.delete(tags, places)[0]} is given twice")
    cells, physical, geometrical = [], [], []
    for name, run in groupby(blocks, lambda block: block.type):
        rows = np.concatenate([block.rows for block in run])
        if len(missing := rows[:, 2:][~np.isin(rows[:, 2:], known)]):
            raise ValueError(f"an element refers to node {missing[0]}, which does not exist")
        nodes = places[np.searchsorted(known, rows[:, 2:])]
        cells.append(meshio.CellBlock(name, nodes[:, _TO_VTK_ORDER.get(name, slice(None))]))
        physical.append(np.abs(rows[:, 0]))
        geometrical.append(rows[:, 1])
    data = {"gmsh:physical": physical, "gmsh:geometrical": geometrical}
    sets = _sets(cells, physical, names) if names else {}
    return meshio.Mesh(points, cells, cell_data=data, cell_sets=sets)


def _sets(
    cells: list[meshio.CellBlock], physical: list[np.ndarray], names: dict[Key, str]
) -> dict[str, list[np.ndarray]]:
    """Groups that share a name make one set, and a group without a name goes by its number."""
    nothing = [np.zeros(0, int)] * len(cells)
    sets = {name: list(nothing) for name in names.values()}
    for index, (block, tags) in enumerate(zip(cells, physical, strict=True)):
        for tag in np.unique(tags[tags > 0]).tolist():
            name = names.get((block.dim, tag), f"gmsh:physical={tag}")
            members = sets.setdefault(name, list(nothing))
            members[index] = np.union1d(members[index], np.flatnonzero(tags == tag))
    return sets
