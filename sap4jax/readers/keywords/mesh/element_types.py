"""The element types of keyword files."""

import re
from typing import NamedTuple

# meshio's name for each cell, with its nodes, its corners, and its faces or sides.
_CELLS = {
    "vertex": (1, 1, 0),
    "line": (2, 2, 0),
    "line3": (3, 2, 0),
    "triangle": (3, 3, 3),
    "triangle6": (6, 3, 3),
    "quad": (4, 4, 4),
    "quad8": (8, 4, 4),
    "quad9": (9, 4, 4),
    "tetra": (4, 4, 4),
    "tetra10": (10, 4, 4),
    "wedge": (6, 6, 5),
    "wedge15": (15, 6, 5),
    "hexahedron": (8, 8, 6),
    "hexahedron20": (20, 8, 6),
}
_NAMES = {
    "vertex": "MASS|ROTARYI|DCOUP3D|SPRING1",
    "line": "T[23]D2|B[23][13]|SPRING[A2]",
    "line3": "T[23]D3|B[23]2",
    "triangle": "(CPS|CPE|CAX|S|STRI|M3D|R3D|DS|DC2D)3",
    "triangle6": "(CPS|CPE|CAX|S|M3D|DS|DC2D)6|STRI65",
    "quad": "(CPS|CPE|CAX|S|M3D|R3D|DS|DC2D)4",
    "quad8": "(CPS|CPE|CAX|S|M3D|DS|DC2D)8",
    "quad9": "(S|M3D)9",
    "tetra": "D?C3D4",
    "tetra10": "D?C3D10",
    "wedge": "D?C3D6",
    "wedge15": "D?C3D15",
    "hexahedron": "D?C3D8",
    "hexahedron20": "D?C3D20",
}
_FAMILIES = {
    "solid": "C3D(4|6|8[IR]?|10|15|20R?)",
    "plane": "(CPS|CPE|CAX)(3|4R?|6|8R?)",
    "shell": "S(3R?|4R?|6|8R?)|STRI65",
    "beam": "B3([12]R?|3)",
    "truss": "T3D2",
    "spring": "SPRING[A12]",
    "mass": "MASS",
    "coupling": "DCOUP3D",
    "marker": "T3D3|M3D9",  # what Gmsh writes for curved edges and faces; they take no section
}
SUPPORTED = (
    "C3D4, C3D6, C3D8, C3D8I, C3D8R, C3D10, C3D15, C3D20, C3D20R, CPS, CPE and CAX of 3, 4, 6 "
    "or 8 nodes, S3, S4, S4R, S6, S8, S8R, B31, B32, B32R, B33, T3D2, MASS, SPRINGA, SPRING1, "
    "SPRING2 and DCOUP3D"
)


class ElementType(NamedTuple):
    name: str
    cell: str
    family: str
    """Such as "solid" or "shell". It is "" for a type that only a mesh may hold."""
    nodes: int
    corners: int
    sides: int
    """The faces of a solid, or the edges of a plane element or a shell."""


def element_type(name: str) -> ElementType | None:
    family = next((key for key, names in _FAMILIES.items() if re.fullmatch(names, name)), "")
    for cell, stem in _NAMES.items():
        if re.fullmatch(f"({stem})([RIMHPTSW]+5?)?", name):
            return ElementType(name, cell, family, *_CELLS[cell])
    return None
