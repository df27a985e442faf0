"""The formats that meshio reads for us, with guards against its hangs and its silence."""

import contextlib
import io
import re
import warnings
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from sap4jax.errors import ModelError

# These readers wait for ever for the rest of a cut-short file, so they get one that gives up.
_BINARY_STREAMS = ("ansys", "mdpa", "ply")
_TEXT_STREAMS = ("off", "tecplot", "permas", "su2", "avsucd")
_LOSSES = ("not closed", "cannot handle", "End-of-file", "could not parse", "but found only")
_PATIENCE = 1000


class _StopsAtEnd(io.FileIO):
    """A file that raises when it is read again and again at its end."""

    _empty_reads = 0

    def readinto(self, buffer: Any) -> int:
        count = super().readinto(buffer)
        self._empty_reads = 0 if count else self._empty_reads + 1
        if self._empty_reads > _PATIENCE:
            raise EOFError("it is cut short")
        return count or 0


def read(path: Path) -> meshio.Mesh:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    kind = meshio.extension_to_filetypes.get(suffix, [""])[0]
    _screen(path, kind)
    mesh, remarks = _read_quietly(path, kind)
    if any(loss in remarks for loss in _LOSSES):
        raise ModelError(f"{path} is cut short, or cannot be read in full: {remarks}")
    doubts = [remarks] if remarks else []
    if _may_end_in_a_cut_number(path, mesh):
        doubts.append("its last line has no line end, so it may be cut short; if not, add one")
    if kind == "obj" and re.search(rb"(?m)^\s*l\s", path.read_bytes()):
        doubts.append("its lines are left out, as only faces are read from this format")
    for doubt in doubts:
        warnings.warn(f"{path}: {doubt}", stacklevel=4)
    if kind == "flac3d":
        _count_members_within_blocks(mesh)
    return mesh


def _read_quietly(path: Path, kind: str) -> tuple[meshio.Mesh, str]:
    """meshio prints its complaints and exits, or fails in any way on a damaged file."""
    said = io.StringIO()
    try:
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            mesh = _read(path, kind)
    except (MemoryError, ImportError):
        raise
    except (Exception, SystemExit) as error:
        if isinstance(error, OSError) and error.errno:  # HDF5 reports damage without a number
            raise
        cause = " ".join(said.getvalue().split()) or str(error) or type(error).__name__
        message = f"{path} is cut short, or is not a mesh that meshio can read: {cause}"
        raise ModelError(message) from error
    return mesh, " ".join(said.getvalue().split())


def _read(path: Path, kind: str) -> meshio.Mesh:
    if kind not in _BINARY_STREAMS + _TEXT_STREAMS:
        return meshio.read(path)
    with io.BufferedReader(_StopsAtEnd(path)) as file:
        return meshio.read(io.TextIOWrapper(file) if kind in _TEXT_STREAMS else file, kind)


def _count_members_within_blocks(mesh: meshio.Mesh) -> None:
    """meshio numbers the members of a FLAC3D group through the whole mesh."""
    edges = np.cumsum([0, *map(len, mesh.cells)])
    for name, parts in mesh.cell_sets.items():
        members = np.concatenate(parts)
        mesh.cell_sets[name] = [
            members[(start <= members) & (members < stop)] - start
            for start, stop in pairwise(edges)
        ]


def _screen(path: Path, kind: str) -> None:
    """Raise unless a file in the format that meshio calls `kind` is safe to give it."""
    files = [path.with_suffix(".node"), path.with_suffix(".ele")] if kind == "tetgen" else [path]
    for file in files if kind in _FAULTS else ():
        if fault := _FAULTS[kind](file.read_bytes()):
            raise ModelError(f"{file} {fault}")


def _may_end_in_a_cut_number(path: Path, mesh: meshio.Mesh) -> bool:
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


def _several(data: bytes, opening: bytes, noun: str, cure: str) -> str | None:
    if len(re.findall(opening, data)) < 2:
        return None
    return f"has several {noun}, of which meshio keeps one; {cure}"


def _obj(data: bytes) -> str | None:
    if re.search(rb"(?m)^\s*f(\s+\S+){0,2}\s*\Z", data[-200:]):
        return "is cut short: its last face has fewer than three nodes"
    return None


# Signs that meshio would hang on a file, or return only a part. A NUL byte marks a binary file.
_FAULTS: dict[str, Callable[[bytes], str | None]] = {
    "ansys": _brackets,
    "mdpa": _mdpa,
    "medit": lambda data: None if b"\0" in data else _lacks(data, "End"),
    "obj": _obj,
    "permas": lambda data: _lacks(data, "$END STRUCTURE") and _lacks(data, "$FIN"),
    "stl": lambda data: None if b"\0" in data else _lacks(data, "endsolid"),
    "tecplot": lambda data: _several(
        data, rb"(?im)^\s*ZONE\b", "zones", "save the mesh as one zone"
    ),
    "tetgen": _tetgen,
    "vtk": _vtk,
    "vtu": lambda data: _several(data, rb"<Piece\b", "pieces", "merge them, as with Clean to Grid"),
    "wkt": _brackets,
}
