"""Mesh files: each is read rightly or refused. Importing this package needs meshio."""

import errno
from pathlib import Path

import meshio

from sap4jax.errors import ModelError
from sap4jax.readers.meshes.formats import abaqus, gmsh, others
from sap4jax.readers.meshes.formats.cells import check_cells
from sap4jax.readers.nastran import mesh as nastran


def read(path: Path) -> meshio.Mesh:
    """The mesh in a file, whose format is told by its suffix."""
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, "no such file", str(path))
    suffix = path.suffix.lower()
    if suffix == ".msh" and gmsh.recognises(path):
        mesh = gmsh.read(path)
    elif suffix in nastran.SUFFIXES:
        mesh = nastran.read(path)
    elif suffix == ".inp":
        mesh = abaqus.read(path)
    else:
        mesh = others.read(path)
    if not any(map(len, mesh.cells)):
        raise ModelError(f"{path} has no cells, or is cut short")
    check_cells(mesh, str(path))
    return mesh
