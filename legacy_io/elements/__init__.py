"""The element types of a deck, one module each."""

from legacy_io.elements import beam, boundary, brick, membrane, pipe, plane, shell, solid, truss
from legacy_io.elements.base import Group

_TYPES: tuple[type[Group], ...] = (
    truss.TrussGroup,
    beam.BeamGroup,
    membrane.MembraneGroup,
    plane.PlaneGroup,
    brick.BrickGroup,
    shell.ShellGroup,
    boundary.BoundaryGroup,
    solid.SolidGroup,
    pipe.PipeGroup,
)
GROUP_TYPES = {group.code: group for group in _TYPES}

__all__ = ["GROUP_TYPES", "Group"]
