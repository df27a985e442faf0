"""The formats that meshio reads for us, with guards against its hangs and its silence."""

import contextlib
import io
import re
import warnings
from itertools import pairwise
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from sap4jax.errors import ModelError
from sap4jax.readers.meshes.formats.screening import may_end_in_a_cut_number, screen

# These readers wait for ever for the rest of a cut-short file, so they get one that gives up.
_BINARY_STREAMS = ("ansys", "mdpa", "ply")
_TEXT_STREAMS = ("off", "tecplot", "permas", "su2", "avsucd")
_LOSSES = ("not closed", "cannot handle", "End-of-file", "could not parse", "but found only")
_PATIENCE = 1000


class _Impatient(io.FileIO):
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
    screen(path, kind)
    mesh, remarks = _read_quietly(path, kind)
    if any(loss in remarks for loss in _LOSSES):
        raise ModelError(f"{path} is cut short, or cannot be read in full: {remarks}")
    doubts = [remarks] if remarks else []
    if may_end_in_a_cut_number(path, mesh):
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
    with io.BufferedReader(_Impatient(path)) as file:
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
