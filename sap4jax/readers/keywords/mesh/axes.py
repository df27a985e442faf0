"""Local axes, and the placing of nodes and instances. Axes are the rows of a matrix."""

from typing import NamedTuple

import numpy as np

from sap4jax.readers.keywords.findings import Fault
from sap4jax.readers.keywords.syntax.blocks import KeywordBlock

_PARALLEL = 1e-10


class LocalFrame(NamedTuple):
    """Where a local origin and its axes lie."""

    origin: np.ndarray = np.zeros(3)
    axes: np.ndarray = np.eye(3)

    def points(self, local: np.ndarray) -> np.ndarray:
        return local @ self.axes + self.origin


class CoordinateSystem(NamedTuple):
    """Axes for materials, supports or loads."""

    axes: np.ndarray = np.eye(3)
    centre: np.ndarray | None = None
    """A point on the axis, `axes[2]`, of a cylindrical system: radial, tangential and axial."""
    turn: np.ndarray = np.eye(3)
    """A further rotation, in local components."""

    def at(self, points: np.ndarray) -> np.ndarray:
        """(points, 3, 3). On a cylinder's own axis, `axes[0]` counts as radial."""
        axes = np.broadcast_to(self.axes, (len(points), 3, 3))
        if self.centre is not None:
            around = np.cross(axes[:, 2], points - self.centre)
            around = np.where(self.on_axis(points)[:, None], axes[:, 1], around)
            around /= length(around)[:, None]
            axes = np.stack([np.cross(around, axes[:, 2]), around, axes[:, 2]], axis=1)
        return self.turn @ axes

    def on_axis(self, points: np.ndarray) -> np.ndarray:
        arms = points - self.centre
        return length(np.cross(self.axes[2], arms)) <= _PARALLEL * length(arms)

    def two_points(self) -> np.ndarray:
        """On the axis of a cylindrical system."""
        return self.centre + np.outer([0, 1], self.axes[2])


def length(vectors: np.ndarray) -> np.ndarray:
    return np.linalg.norm(vectors, axis=-1)


def unit(vector: np.ndarray, place: int, noun: str) -> np.ndarray:
    if not 0 < length(vector) < np.inf:
        raise Fault(place, f"{noun} has no length, and so no direction")
    return vector / length(vector)


def rectangular(first: np.ndarray, second: np.ndarray, place: int) -> np.ndarray:
    """Axis 1 along `first`, and axis 2 to the side of `second`."""
    along = unit(first, place, "the first axis")
    normal = np.cross(along, unit(second, place, "the second axis"))
    if length(normal) < _PARALLEL:
        raise Fault(place, "the two points lie on one line with the origin, so they give no axes")
    normal /= length(normal)
    return np.array([along, np.cross(normal, along), normal])


def rotation(axis: np.ndarray, degrees: float) -> np.ndarray:
    """The rows are X, Y and Z after they have turned about the unit vector `axis` (Rodrigues)."""
    across, angle = np.cross(axis, np.eye(3)), np.radians(degrees)
    return np.eye(3) + np.sin(angle) * across + (1 - np.cos(angle)) * across @ across


def system(block: KeywordBlock, cylindrical: bool, placement: LocalFrame) -> CoordinateSystem:
    """The axes that points a, b and maybe an origin c give, on a block's first line."""
    a, b, c = np.nan_to_num(block.lines(slice(1)).grid(9, least=1)).reshape(3, 3)
    place = block.places[0]
    if not cylindrical:
        return CoordinateSystem(rectangular(a - c, b - c, place) @ placement.axes)
    along = unit(b - a, place, "the cylinder's axis")
    across = np.eye(3)[np.argmin(np.abs(along))]
    axes = np.roll(rectangular(along, across, place), -1, axis=0)
    return CoordinateSystem(axes @ placement.axes, placement.points(a))


def of_instance(block: KeywordBlock) -> LocalFrame:
    """An instance is moved first, and then turned about an axis through two points."""
    lines = block.grid(7, most=2)
    turns = [row for row in lines if not np.isnan(row[3:]).all()]
    moves = [row for row in lines if np.isnan(row[3:]).all()]
    if len(turns) > 1 or len(moves) > 1:
        raise block.fault("takes a line with a translation, then one with an axis and an angle")
    shift = np.nan_to_num(moves[0][:3]) if moves else np.zeros(3)
    a, b, (angle,) = np.split(np.nan_to_num(turns[0]) if turns else np.zeros(7), [3, 6])
    if not angle:
        return LocalFrame(shift)
    axes = rotation(unit(b - a, block.places[-1], "the axis of rotation"), angle)
    return LocalFrame((shift - a) @ axes + a, axes)


def of_nodes(block: KeywordBlock) -> LocalFrame:
    """*SYSTEM gives an origin, then a point on local x, then one in the local x-y plane."""
    lines = block.grid(6, most=2)
    if not len(lines):
        return LocalFrame()
    origin, on_x = np.nan_to_num(lines[0]).reshape(2, 3)
    if np.isnan(lines[0, 3:]).all():
        return LocalFrame(origin)
    first = on_x - origin
    if len(lines) == 1:
        first[2] = 0
    second = np.nan_to_num(lines[1, :3]) - origin if len(lines) > 1 else np.cross([0, 0, 1], first)
    return LocalFrame(origin, rectangular(first, second, block.places[0]))


def cartesian(given: np.ndarray, kind: str) -> np.ndarray:
    """From rectangular, cylindrical (r, angle, z) or spherical (r, angle, elevation) points."""
    if kind == "R":
        return given
    radius, angle, height = given[:, 0], np.radians(given[:, 1]), given[:, 2]
    if kind == "S":
        radius, height = radius * np.cos(np.radians(height)), radius * np.sin(np.radians(height))
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])
