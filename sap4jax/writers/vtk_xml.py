"""VTK's XML files. meshio's writer has no component names or field data, and escapes no names."""

import base64
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from legacy_io.files import atomic_path
from sap4jax.errors import warn

_REAL, _WHOLE, _BYTE = ("Float64", "<f8"), ("Int64", "<i8"), ("UInt8", "u1")


class Grid(NamedTuple):
    points: np.ndarray
    connectivity: np.ndarray
    offsets: np.ndarray
    types: np.ndarray


class Data(NamedTuple):
    """One row for each point or cell, and the names of the columns if they have any."""

    values: np.ndarray
    components: Sequence[str] = ()


def write_grid(
    path: Path,
    grid: Grid,
    point_data: Mapping[str, Data],
    cell_data: Mapping[str, Data],
    field_data: Mapping[str, Data],
) -> None:
    root = _root("UnstructuredGrid", header_type="UInt64", compressor="vtkZLibDataCompressor")
    _add_arrays(root[0], "FieldData", field_data)
    sizes = {"NumberOfPoints": str(len(grid.points)), "NumberOfCells": str(len(grid.types))}
    piece = SubElement(root[0], "Piece", sizes)
    on_points = _add_arrays(piece, "PointData", point_data)
    vectors = [name for name, data in point_data.items() if data.values.shape[1:] == (3,)]
    if vectors:
        on_points.set("Vectors", vectors[0])  # what "Warp By Vector" starts with
    _add_arrays(piece, "CellData", cell_data)
    _add_arrays(piece, "Points", {"Points": Data(grid.points)})
    _add_arrays(piece, "Cells", {name: Data(getattr(grid, name)) for name in grid._fields[1:]})
    _write(path, root)


def write_collection(path: Path, files: Mapping[Path, float]) -> None:
    """A ParaView time series of `files`, which lie in or below the folder of `path`."""
    root = _root("Collection")
    for file, time in files.items():
        name = file.relative_to(path.parent).as_posix()
        SubElement(root[0], "DataSet", timestep=repr(float(time)), part="0", file=name)
    _write(path, root)


def _root(kind: str, **attributes: str) -> Element:
    root = Element("VTKFile", attributes, type=kind, version="1.0", byte_order="LittleEndian")
    SubElement(root, kind)
    return root


def _add_arrays(parent: Element, tag: str, arrays: Mapping[str, Data]) -> Element:
    section = SubElement(parent, tag)
    for name, (values, components) in arrays.items():
        if values.dtype.kind not in "fiub":
            warn(f"a VTU file holds only numbers, so {name} is left out")
            continue
        whole = _BYTE if values.dtype in (bool, np.uint8) else _WHOLE
        vtk_type, dtype = _REAL if values.dtype.kind == "f" else whole
        attributes = {f"ComponentName{index}": word for index, word in enumerate(components)}
        attributes["NumberOfTuples"] = str(len(values))
        if values.ndim > 1:
            attributes["NumberOfComponents"] = str(np.prod(values.shape[1:]))
        attributes |= {"type": vtk_type, "Name": name, "format": "binary"}
        SubElement(section, "DataArray", attributes).text = _encoded(values.astype(dtype).tobytes())
    return section


def _encoded(raw: bytes) -> str:
    """One compressed block, after a header of its count and sizes."""
    packed = zlib.compress(raw, 1)
    header = np.array([1, len(raw), len(raw), len(packed)], "<u8").tobytes()
    return (base64.b64encode(header) + base64.b64encode(packed)).decode()


def _write(path: Path, root: Element) -> None:
    indent(root)
    with atomic_path(path) as temporary:
        ElementTree(root).write(temporary, encoding="utf-8", xml_declaration=True)
