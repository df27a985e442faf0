"""The standard shell problems, and a way to solve many of them with one compilation."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

import sap4jax as sx
from experiments.verification.grids import Grid, grid
from sap4jax.cells import QUAD

Key = TypeVar("Key")

_CORNER, _TIP = (0, 0), (1, 0)
_INPUTS = ("thickness", "elasticity", "thermal_expansion", "mass_density", "pressure")
_HEAT = ("temperature_change", "temperature_gradient")


class Problem(NamedTuple):
    """A mesh with one load case, in which anything with mass falls along -Z."""

    mesh: Grid
    fixed: np.ndarray
    loads: np.ndarray
    inputs: dict[str, Any]
    """Those of `Shell.isotropic`, or of `Shell` if they hold an `elasticity`."""
    probe: np.ndarray
    """Weights that turn the displacements into the quantity of interest."""

    def using(self, **inputs: Any) -> Self:
        return self._replace(inputs=self.inputs | inputs)

    def in_triangles(self) -> Self:
        cells = self.mesh.cells[:, [0, 1, 2, 2, 2, 3, 0, 0]].reshape(-1, 4)
        return self._replace(mesh=self.mesh._replace(cells=cells))

    def group(self) -> Any:
        build = sx.Shell if "elasticity" in self.inputs else sx.Shell.isotropic
        return build(self.mesh.cells, **self.inputs)


class Answer(NamedTuple):
    value: float
    displacements: np.ndarray
    stresses: np.ndarray


def solve(problems: Mapping[Key, Problem]) -> dict[Key, Answer]:
    """Solve the problems as the unconnected parts of one model."""
    parts = list(problems.values())
    groups = [part.group() for part in parts]
    starts = np.cumsum([0, *(len(part.fixed) for part in parts)])
    names = (*_INPUTS, *_HEAT, "classic")
    shells = sx.Shell(
        np.vstack([part.mesh.cells + start for part, start in zip(parts, starts, strict=False)]),
        acceleration=[0, 0, -1],
        **{name: np.concatenate([getattr(group, name) for group in groups]) for name in names},
    )
    model = sx.Model(
        np.vstack([part.mesh.coordinates for part in parts]),
        shells,
        fixed=np.vstack([part.fixed for part in parts]),
        nodal_loads=np.vstack([part.loads for part in parts]),
    )
    result = sx.static(model)
    motions = np.split(np.asarray(result.displacements)[0], starts[1:-1])
    ends = np.cumsum([len(group) for group in groups])
    stresses = np.split(np.asarray(result.stresses["shell1"])[0], ends[:-1])
    return {
        key: Answer(float(np.sum(part.probe * motion)), motion, stress)
        for (key, part), motion, stress in zip(problems.items(), motions, stresses, strict=True)
    }


def cantilever(direction: int, *, skew: float = 0.0, taper: float = 0.0) -> Problem:
    """MacNeal and Harder's 6 x 1 beam, with its inner sides slanted alike or in turn."""

    def shape(along: Any, across: Any) -> Any:
        slant = (skew + taper * np.cos(6 * np.pi * along)) * (along % 1 != 0)
        return 6 * along + 0.2 * slant * (across - 0.5), 0.2 * across, 0

    return _tip_loaded(_mesh(6, 1, shape), direction, _wall(0.1, 1e7, 0.3))


def twisted_beam(direction: int, thickness: float = 0.32) -> Problem:
    """A 12 x 2 strip that turns through a right angle. At the tip its width lies along Z."""

    def shape(along: Any, across: Any) -> Any:
        offset, angle = 1.1 * (across - 0.5), np.pi / 2 * along
        return 12 * along, offset * np.cos(angle), offset * np.sin(angle)

    return _tip_loaded(_mesh(12, 2, shape), direction, _wall(thickness, 29e6, 0.22))


def roof(count: int) -> Problem:
    """A quarter of the Scordelis-Lo roof, and the sag at the middle of its free edge."""
    mesh = _cylinder(count, radius=25, length=25, angle=np.radians(40))
    fixed = _held(mesh, (0, 0, [0, 4, 5]), (1, 0, [1, 3, 5]), (1, 1, [0, 2, 4]))
    inputs = _wall(0.25, 4.32e8, 0.0) | {"mass_density": 360.0}
    return Problem(mesh, fixed, np.zeros(fixed.shape), inputs, -_at(mesh, _TIP, 2))


def pinched_cylinder(count: int) -> Problem:
    """An eighth of a cylinder between diaphragms, pinched by unit forces."""
    mesh = _cylinder(count, radius=300, length=300, angle=np.pi / 2)
    edges = (0, 0, [0, 4, 5]), (0, 1, [2, 3, 4]), (1, 0, [1, 3, 5]), (1, 1, [0, 2, 4])
    inwards = -_at(mesh, _CORNER, 2)
    return Problem(mesh, _held(mesh, *edges), inwards / 4, _wall(3, 3e6, 0.3), inwards)


def hemisphere(count: int) -> Problem:
    """A quarter of a hemisphere with an 18 degree hole, pulled along X and pushed along Y."""

    def shape(around: Any, up: Any) -> Any:
        longitude, latitude = np.pi / 2 * around, np.radians(72) * up
        radius = 10 * np.cos(latitude)
        return radius * np.cos(longitude), radius * np.sin(longitude), 10 * np.sin(latitude)

    mesh = _mesh(count, count, shape)
    fixed = _held(mesh, (0, 0, [1, 3, 5]), (0, 1, [0, 4, 5])) | (_at(mesh, _CORNER, 2) > 0)
    pull = _at(mesh, _CORNER, 0)
    return Problem(mesh, fixed, pull - _at(mesh, _TIP, 1), _wall(0.04, 6.825e7, 0.3), pull)


def square_plate(count: int, thickness: float) -> Problem:
    """A quarter of a simply supported unit square, of unit rigidity and under unit pressure."""
    mesh = _mesh(count, count, lambda x, y: (x / 2, y / 2, 0))
    edges = (0, 0, [0, 4, 5]), (1, 0, [1, 3, 5]), (0, 1, [2, 3]), (1, 1, [2, 4])
    fixed = _held(mesh, *edges)
    inputs = _wall(thickness, 12 * (1 - 0.3**2) / thickness**3, 0.3) | {"pressure": 1.0}
    return Problem(mesh, fixed, np.zeros(fixed.shape), inputs, _at(mesh, _CORNER, 2))


def navier_deflection(thickness: float, x: Any = 0.0, y: Any = 0.0) -> Any:
    """That plate's deflection, by Mindlin's theory; by Kirchhoff's for a thickness of zero."""
    orders = np.arange(1, 400, 2)
    waves = np.pi**2 * (orders[:, None] ** 2 + orders**2)
    flexibilities = 1 / waves**2 + thickness**2 / (5 * (1 - 0.3) * waves)
    along, across = (
        4 / (np.pi * orders) * np.sin(np.pi * np.multiply.outer(at + 0.5, orders)) for at in (x, y)
    )
    return np.sum(along @ flexibilities * across, axis=-1)


def _mesh(along: int, across: int, shape: Callable[..., Any]) -> Grid:
    return grid((along, across), QUAD.natural, shape)


def _cylinder(count: int, *, radius: float, length: float, angle: float) -> Grid:
    def shape(around: Any, along: Any) -> Any:
        return radius * np.sin(angle * around), length * along, radius * np.cos(angle * around)

    return _mesh(count, count, shape)


def _wall(thickness: float, modulus: float, ratio: float) -> dict[str, Any]:
    return {"thickness": thickness, "youngs_modulus": modulus, "poissons_ratio": ratio}


def _held(mesh: Grid, *edges: tuple[int, int, Any]) -> np.ndarray:
    """Supports on edges, each given as an axis of the grid, its end, and the directions."""
    fixed = np.zeros((len(mesh.unit), 6), bool)
    for axis, end, directions in edges:
        fixed[np.ix_(mesh.unit[:, axis] == end, directions)] = True
    return fixed


def _at(mesh: Grid, place: tuple[int, int], direction: int) -> np.ndarray:
    return np.outer(np.all(mesh.unit == place, axis=1), np.eye(6)[direction])


def _tip_loaded(mesh: Grid, direction: int, inputs: dict[str, Any]) -> Problem:
    shares = (mesh.unit[:, 0] == 1) * np.where(mesh.unit[:, 1] % 1 == 0, 1, 2)
    loads = np.outer(shares / shares.sum(), np.eye(6)[direction])
    return Problem(mesh, _held(mesh, (0, 0, range(6))), loads, inputs, loads)
