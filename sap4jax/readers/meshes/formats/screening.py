"""Signs in a file's bytes that meshio would hang on it, or return only a part of it."""

import re
from collections.abc import Callable
from pathlib import Path

import meshio

from sap4jax.errors import ModelError


def screen(path: Path, kind: str) -> None:
    """Raise unless a file in the format that meshio calls `kind` is safe to give it."""
    files = [path.with_suffix(".node"), path.with_suffix(".ele")] if kind == "tetgen" else [path]
    for file in files if kind in _FAULTS else ():
        if fault := _FAULTS[kind](file.read_bytes()):
            raise ModelError(f"{file} {fault}")


def may_end_in_a_cut_number(path: Path, mesh: meshio.Mesh) -> bool:
    """Whether the file stops at a whole number that could be the start of another node's."""
    data = path.read_bytes()
    last = re.search(rb"[\s,]([1-9][0-9]*)\Z", data[-24:])
    if not last or b"\0" in data:
        return False
    longer = re.search(rb"(?m)^\s*" + last[1] + rb"[0-9]+\s*,", data)
    return bool(longer) or 10 * int(last[1]) <= len(mesh.points)


def _lacks(data: bytes, closing: str) -> str | None:
    if re.search(rb"(?im)^[ \t]*" + re.escape(closing.encode()), data):
        return None
    return f"is cut short: it has no closing {closing}"


def _stl(data: bytes) -> str | None:
    return None if b"\0" in data else _lacks(data, "endsolid")


def _medit(data: bytes) -> str | None:
    return None if b"\0" in data else _lacks(data, "End")


def _permas(data: bytes) -> str | None:
    return _lacks(data, "$END STRUCTURE") and _lacks(data, "$FIN")


def _brackets(data: bytes) -> str | None:
    is_open = b"\0" not in data and data.count(b"(") > data.count(b")")
    return "is cut short: a bracket is not closed" if is_open else None


def _tetgen(data: bytes) -> str | None:
    return None if re.search(rb"(?m)^\s*[^#\s]", data) else "is cut short: it has no counts"


def _mdpa(data: bytes) -> str | None:
    if len(re.findall(rb"(?m)^\s*Begin", data)) > len(re.findall(rb"(?m)^\s*End", data)):
        return "is cut short: a Begin has no End"
    blocks = re.findall(rb"(?s)Begin Nodes(.*?)End Nodes", data)
    numbers = [int(word) for block in blocks for word in re.findall(rb"(?m)^\s*(\d+)\s", block)]
    if len(blocks) > 1 or numbers != list(range(1, len(numbers) + 1)):
        return "cannot be read rightly unless its nodes are one block, numbered 1, 2, 3 and so on"
    return None


def _vtk(data: bytes) -> str | None:
    types = re.search(rb"CELL_TYPES\s+(\d+)\s([\s0-9]*)\Z", data)
    is_short = types and len(types[2].split()) < int(types[1]) and b"\0" not in data
    return "is cut short: some cells have no type" if is_short else None


def _vtu(data: bytes) -> str | None:
    if len(re.findall(rb"<Piece\b", data)) < 2:
        return None
    return "has several pieces, of which meshio keeps one; merge them, as with Clean to Grid"


def _tecplot(data: bytes) -> str | None:
    if len(re.findall(rb"(?im)^\s*ZONE\b", data)) < 2:
        return None
    return "has several zones, of which meshio keeps one; save the mesh as one zone"


def _obj(data: bytes) -> str | None:
    if re.search(rb"(?m)^\s*f(\s+\S+){0,2}\s*\Z", data[-200:]):
        return "is cut short: its last face has fewer than three nodes"
    return None


_FAULTS: dict[str, Callable[[bytes], str | None]] = {
    "ansys": _brackets,
    "mdpa": _mdpa,
    "medit": _medit,
    "obj": _obj,
    "permas": _permas,
    "stl": _stl,
    "tecplot": _tecplot,
    "tetgen": _tetgen,
    "vtk": _vtk,
    "vtu": _vtu,
    "wkt": _brackets,
}
