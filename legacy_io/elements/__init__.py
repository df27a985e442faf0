"""The element types of a deck, one module each."""

from legacy_io.elements.base import Group
from legacy_io.elements.beam import BeamGroup
from legacy_io.elements.boundary import BoundaryGroup
from legacy_io.elements.brick import BrickGroup
from legacy_io.elements.membrane import MembraneGroup
from legacy_io.elements.pipe import PipeGroup
from legacy_io.elements.plane import PlaneGroup
from legacy_io.elements.shell import ShellGroup
from legacy_io.elements.solid import SolidGroup
from legacy_io.elements.truss import TrussGroup

_TYPES: tuple[type[Group], ...] = (
    TrussGroup,
    BeamGroup,
    MembraneGroup,
    PlaneGroup,
    BrickGroup,
    ShellGroup,
    BoundaryGroup,
    SolidGroup,
    PipeGroup,
)
GROUP_TYPES = {group.code: group for group in _TYPES}

__all__ = ["GROUP_TYPES", "Group"]
