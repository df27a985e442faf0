"""The points and elements of Nastran bulk data, with every point in the basic system.

meshio ignores coordinate systems and drops some elements, so these files are read here.
"""

import warnings
from collections import Counter
from itertools import groupby
from pathlib import Path

import meshio
import numpy as np
from scipy.special import cosdg, sindg

from sap4jax.cells import node_count
from sap4jax.errors import ModelError
from sap4jax.readers.meshes.sets import SOLVER_INPUT
from sap4jax.readers.nastran.cards import Card, read_cards

# The cells that each card can be: with its corners only, then with its mid-side nodes.
_CELLS = {
    "CELAS1": ("vertex",),
    **dict.fromkeys(
        ("CBAR", "CBEAM", "CBUSH", "CBUSH1D", "CGAP", "CONROD", "CROD", "CTUBE"), ("line",)
    ),
    **dict.fromkeys(("CTRIA3", "CTRIAR"), ("triangle",)),
    **dict.fromkeys(("CTRIA6", "CTRAX6", "CTRIAX6"), ("triangle", "triangle6")),
    **dict.fromkeys(("CQUAD4", "CQUADR", "CSHEAR"), ("quad",)),
    "CQUAD8": ("quad", "quad8"),
    "CQUAD9": ("quad", "quad8", "quad9"),
    "CTETRA": ("tetra", "tetra10"),
    **dict.fromkeys(("CPYRA", "CPYRAM"), ("pyramid",)),
    "CPENTA": ("wedge", "wedge15"),
    "CHEXA": ("hexahedron", "hexahedron20"),
}
_TO_VTK_ORDER = {
    ("CHEXA", 20): [*range(12), 16, 17, 18, 19, 12, 13, 14, 15],
    ("CPENTA", 15): [*range(9), 12, 13, 14, 9, 10, 11],
    ("CTRAX6", 6): [0, 2, 4, 1, 3, 5],
    ("CTRIAX6", 6): [0, 2, 4, 1, 3, 5],
}
_SOLIDS = ("CTETRA", "CPYRA", "CPYRAM", "CPENTA", "CHEXA")
_SYSTEMS = [f"CORD{way}{kind}" for way in "12" for kind in "RCS"]
_CONNECTORS = ("C", "RB", "RROD", "RSPLINE", "RTRPLT", "MPC", "GENEL")


def read_bulk_data(path: Path) -> meshio.Mesh:
    cards = read_cards(path)
    grids = _Grids(cards)
    elements = [card for card in cards if card.name in _CELLS and not _is_spring(card)]
    cells, properties = [], []
    found = [(*_cell(card, grids), card) for card in elements]
    for name, run in groupby(found, lambda element: element[0]):
        _, nodes, own = zip(*run, strict=True)
        cells.append((name, np.array(nodes)))
        properties.append(np.array([_property(card) for card in own]))
    _warn_of_the_rest(path, cards)
    points = np.reshape([grids.position(number) for number in grids.index], (-1, 3))
    return meshio.Mesh(points, cells, cell_data={"nastran:ref": properties}, info=SOLVER_INPUT)


def _is_spring(card: Card) -> bool:
    """A spring between two points is no cell."""
    return card.name == "CELAS1" and bool(card.integer(4, 0))


def _property(card: Card) -> int:
    """A blank property is the element's own number. A CONROD has none."""
    return 0 if card.name == "CONROD" else card.integer(1, card.integer(0))


def _cell(card: Card, grids: "_Grids") -> tuple[str, list[int]]:
    types = {node_count(name) or 0: name for name in _CELLS[card.name]}
    first = 1 if card.name == "CONROD" else 2
    stop = len(card.fields) if card.name in _SOLIDS else first + max(types)
    fields = [card.integer(index, 0) for index in range(first, stop)]
    numbers = [number for number in fields if number]
    if card.name == "CBUSH" and len(numbers) == 1:  # a spring to the ground
        types, fields = {1: "vertex"}, numbers
    if len(numbers) not in types:
        raise card.error(f"has {len(numbers)} points, but needs {' or '.join(map(str, types))}")
    if not all(fields[: len(numbers)]):
        raise card.error(f"leaves out point {fields.index(0) + 1}, but has later ones: give it")
    nodes = [grids.index[grids.known(number, card)] for number in numbers]
    order = _TO_VTK_ORDER.get((card.name, len(nodes)), range(len(nodes)))
    return types[len(nodes)], [nodes[place] for place in order]


def _warn_of_the_rest(path: Path, cards: list[Card]) -> None:
    left_out = Counter(
        card.name
        for card in cards
        if card.name.startswith(_CONNECTORS)
        and not card.name.startswith("CORD")
        and (card.name not in _CELLS or _is_spring(card))
    )
    if left_out:
        counts = ", ".join(f"{count} {name}" for name, count in left_out.items())
        message = f"{path}: the mesh leaves out {counts}; add what they stand for to the model"
        warnings.warn(message, stacklevel=4)


class _Grids:
    """The GRID points, and the coordinate systems that they and each other are given in."""

    def __init__(self, cards: list[Card]) -> None:
        self._grids: dict[int, Card] = {}
        self._systems: dict[int, Card] = {}
        self._default_system = 0
        for card in cards:
            if card.name == "GRID":
                _define(self._grids, card)
            elif card.name == "GRDSET":
                self._default_system = card.integer(1, 0)
            elif card.name in _SYSTEMS:
                _define(self._systems, card)
                if card.name.startswith("CORD1") and card.text(4):  # it has room for two
                    _define(self._systems, Card(card.name, card.fields[4:], card.place))
        self.index = {number: index for index, number in enumerate(self._grids)}
        self._frames: dict[int, tuple[np.ndarray, np.ndarray] | None] = {}

    def known(self, number: int, user: Card) -> int:
        if number not in self._grids:
            raise user.error(f"refers to GRID {number}, which does not exist")
        return number

    def position(self, number: int) -> np.ndarray:
        card = self._grids[number]
        return self._basic(card.point(2), card.integer(1, self._default_system), card)

    def _basic(self, point: list[float], system: int, user: Card) -> np.ndarray:
        if not system:
            return np.array(point)
        if system not in self._systems:
            raise user.error(f"is given in system {system}, which no CORD1 or CORD2 card defines")
        origin, axes = self._frame(system)
        return origin + _rectangular(self._systems[system].name[-1], *point) @ axes

    def _frame(self, system: int) -> tuple[np.ndarray, np.ndarray]:
        """The origin and axes from three points: the origin, one on z, one in the x-z plane."""
        card = self._systems[system]
        if system not in self._frames:
            self._frames[system] = None
            if card.name.startswith("CORD1"):
                a, b, c = (self.position(self.known(card.integer(i), card)) for i in (1, 2, 3))
            else:
                a, b, c = (self._basic(card.point(i), card.integer(1, 0), card) for i in (2, 5, 8))
            z, y = b - a, np.cross(b - a, c - a)
            if np.linalg.norm(y) <= 1e-10 * np.linalg.norm(z) * np.linalg.norm(c - a):
                raise card.error("has its three points on one line")
            axes = np.array([np.cross(y, z), y, z])
            self._frames[system] = a, axes / np.linalg.norm(axes, axis=1, keepdims=True)
        if (frame := self._frames[system]) is None:
            raise card.error("is defined in terms of itself")
        return frame


def _define(known: dict[int, Card], card: Card) -> None:
    earlier = known.setdefault(card.integer(0), card)
    if (earlier.name, earlier.fields) != (card.name, card.fields):
        raise ModelError(f"{card.error('is given twice')}; see {earlier.place}")


def _rectangular(kind: str, first: float, second: float, third: float) -> np.ndarray:
    """Cylindrical points are (r, theta, z), and spherical ones (r, theta from z, phi)."""
    if kind == "C":
        return np.array([first * cosdg(second), first * sindg(second), third])
    if kind == "S":
        across = first * sindg(second)
        return np.array([across * cosdg(third), across * sindg(third), first * cosdg(second)])
    return np.array([first, second, third])
