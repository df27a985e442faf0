"""The element types of keyword files."""

import re
from typing import NamedTuple

# By meshio's name for a cell: the stems of its types; its nodes, corners, and faces or sides.
_CELLS = {
    "vertex": ("MASS|ROTARYI|DCOUP3D|SPRING1", 1, 1, 0),
    "line": ("T[23]D2|B[23][13]|SPRING[A2]", 2, 2, 0),
    "line3": ("T[23]D3|B[23]2", 3, 2, 0),
    "triangle": ("(CPS|CPE|CAX|S|STRI|M3D|R3D|DS|DC2D)3", 3, 3, 3),
    "triangle6": ("(CPS|CPE|CAX|S|M3D|DS|DC2D)6|STRI65", 6, 3, 3),
    "quad": ("(CPS|CPE|CAX|S|M3D|R3D|DS|DC2D)4", 4, 4, 4),
    "quad8": ("(CPS|CPE|CAX|S|M3D|DS|DC2D)8", 8, 4, 4),
    "quad9": ("(S|M3D)9", 9, 4, 4),
    "tetra": ("D?C3D4", 4, 4, 4),
    "tetra10": ("D?C3D10", 10, 4, 4),
    "wedge": ("D?C3D6", 6, 6, 5),
    "wedge15": ("D?C3D15", 15, 6, 5),
    "hexahedron": ("D?C3D8", 8, 8, 6),
    "hexahedron20": ("D?C3D20", 20, 8, 6),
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
    for cell, (stem, *counts) in _CELLS.items():
        if re.fullmatch(f"({stem})([RIMHPTSW]+5?)?", name):
            return ElementType(name, cell, family, *counts)
    return None
