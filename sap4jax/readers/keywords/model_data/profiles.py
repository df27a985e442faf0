"""The cross-sections of beams.

A file's directions 1 and 2 become a beam's axes 2 and 3, so "depth" lies along direction 1. Only
an I-section is turned, since its web lies along direction 2.
"""

from typing import NamedTuple

import numpy as np

from sap4jax.readers.keywords.findings import Fault
from sap4jax.readers.keywords.mesh import Context
from sap4jax.readers.keywords.syntax.blocks import KeywordBlock


class Profile(NamedTuple):
    shape: str
    """The method of `Section` that makes it, or "" if the file gives its properties."""
    sizes: dict[str, float]
    fields: dict[str, int]
    """Which field of the line each size is, for those that are typed as they are."""
    offset: tuple[float, float] = (0.0, 0.0)
    """Of the centroid from the nodes, along the beam's axes 2 and 3."""
    loaded_widths: tuple[float, float] = (1.0, 1.0)
    """What turns the loads P1 and P2 into forces per length."""


def read_profile(block: KeywordBlock, context: Context) -> Profile:
    kinds = [kind for kind in _KINDS if kind != "GENERAL" or block.name == "BEAMGENERALSECTION"]
    kind = block.choice("SECTION", *kinds) if "SECTION" in block else kinds[-1]
    if kind != "GENERAL":
        block.require("SECTION")
    read, count = _KINDS[kind]
    given = block.lines(slice(1)).grid(count, least=1)[0]
    values, place = np.nan_to_num(given).tolist(), block.places[0]
    profile, extent = read(values, place, context.abaqus)
    for name, size in profile.sizes.items():
        if not size > 0:
            raise Fault(place, f"the {name.replace('_', ' ')} of this section must be positive")
    shares = block.real("OFFSET1"), block.real("OFFSET2")
    if any(shares):
        if extent is None:
            raise block.fault(f"cannot have an offset with SECTION={kind}")
        profile = profile._replace(offset=(-shares[0] * extent[0], -shares[1] * extent[1]))
    if extent is None or context.abaqus:
        return profile
    # CalculiX presses on one side of the brick that it makes, which spans a quarter of a circle.
    side = 0.5**0.5 if kind == "CIRC" else 1.0
    return profile._replace(loaded_widths=(side * extent[1], side * extent[0]))


_Read = tuple[Profile, tuple[float, float] | None]  # with the extent in directions 1 and 2


def _rectangle(values: list[float], place: int, abaqus: bool) -> _Read:
    depth, width = values[0], values[1] or values[0]
    fields = {"depth": 0, "width": 1} if values[1] else {}
    return Profile("rectangle", {"depth": depth, "width": width}, fields), (depth, width)


def _circle(values: list[float], place: int, abaqus: bool) -> _Read:
    first, second = values
    if second not in (0, first):
        return _rectangle(values, place, abaqus)[0]._replace(shape="ellipse"), (first, second)
    diameter = 2 * first if abaqus else first
    fields = {} if abaqus or second else {"diameter": 0}
    return Profile("circle", {"diameter": diameter}, fields), (diameter, diameter)


def _pipe(values: list[float], place: int, abaqus: bool) -> _Read:
    radius, wall = values
    if wall > radius:
        raise Fault(place, "the wall is thicker than the radius, which comes first")
    sizes = {"diameter": 2 * radius, "wall_thickness": wall}
    return Profile("tube", sizes, {"wall_thickness": 1}), (2 * radius, 2 * radius)


def _box(values: list[float], place: int, abaqus: bool) -> _Read:
    depth, width, *walls = values
    if walls[:2] != walls[2:]:
        raise Fault(place, "a box whose opposite walls differ in thickness is not supported")
    if 2 * walls[0] >= depth or 2 * walls[1] >= width:
        raise Fault(place, "the walls of this box leave no hollow")
    sizes = {"depth": depth, "width": width, "wall_thickness": walls[0], "web_thickness": walls[1]}
    return Profile("box", sizes, {"depth": 0, "width": 1}), (depth, width)


def _i_shape(values: list[float], place: int, abaqus: bool) -> _Read:
    origin, depth, bottom, top, flange, top_flange, web = values
    if (bottom, flange) != (top, top_flange):
        raise Fault(place, "an I-section whose flanges differ is not supported")
    if 2 * flange >= depth or web > top:
        raise Fault(place, "the flanges or the web are too thick for this I-section")
    sizes = {"depth": depth, "width": top, "flange_thickness": flange, "web_thickness": web}
    return Profile("i_shape", sizes, {"web_thickness": 6}, (depth / 2 - origin, 0.0)), None


def _general(values: list[float], place: int, abaqus: bool) -> _Read:
    if values[2] or any(values[5:]):
        raise Fault(place, "a product of inertia, I12, or a warping constant is not supported")
    fields = {"area": 0, "inertia_2": 1, "inertia_3": 3, "torsion_constant": 4}
    return Profile("", {name: values[at] for name, at in fields.items()}, fields), None


# The reader of each kind of section, and how many fields its first data line has.
_KINDS = {
    "RECT": (_rectangle, 2),
    "CIRC": (_circle, 2),
    "PIPE": (_pipe, 2),
    "BOX": (_box, 6),
    "I": (_i_shape, 7),
    "GENERAL": (_general, 7),
}
