"""What there is to draw of a model, whichever library draws it."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from numpy.typing import ArrayLike

from sap4jax.analysis.stresses.maps import Map
from sap4jax.model import DIRECTIONS, Model
from sap4jax.view.camera import FROM_ABOVE, PLANES, View
from sap4jax.view.members import Members
from sap4jax.view.restraints import STYLES, Restraints
from sap4jax.view.surfaces import Surface

Part = Members | Surface

GROUP_COLOURS = ("#2f6db0", "#d98a2b", "#3f9b6d", "#9467bd", "#b5524b", "#4aa8b8", "#8c7a4f")
SUPPORT_COLOURS = ("#20262e", "#1b8a5a", "#e0a100", "#8e44ad", "#00a0b0")
LOAD_COLOUR, MOMENT_COLOUR = "#d1342f", "#7a3fb0"
INK, LINK_COLOUR = "#20262e", "#8a94a0"
# The fill and the symbol of each of `Members.joints`.
_JOINTS = {
    "hinge": ("#ffffff", "o"),
    "semi-rigid end": ("#f2b705", "o"),
    "other release": ("#ffffff", "s"),
}

_STRESS_NAMES = {
    "von_mises": "Von Mises stress",
    "max_principal": "Largest principal stress",
    "mid_principal": "Middle principal stress",
    "min_principal": "Smallest principal stress",
    "error": "Estimated error, % of peak stress",
}


class EndMarks(NamedTuple):
    """Ends of members that get one symbol, by matplotlib's name for it."""

    label: str
    points: Float[np.ndarray, "some 3"]
    fill: str
    symbol: str


class Marks(NamedTuple):
    """Nodes that get one symbol, by matplotlib's name for it."""

    label: str
    nodes: Int[np.ndarray, " some"]
    colour: str
    symbol: str


class Scene:
    """A model as `parts` to draw, one for each group of lines, faces or solids, and its supports.

    `shown` picks the elements of some groups of faces or solids. By default all are drawn.
    """

    def __init__(self, model: Model, shown: Mapping[str, np.ndarray] | None = None) -> None:
        self.model = model
        self.coordinates = np.asarray(model.coordinates)
        self.restraints = Restraints.of(model)
        self.node_numbers = np.asarray(model.names.node_numbers(len(self.coordinates)))
        self.parts: dict[str, Part] = {
            name: Members(group, self.coordinates)
            if dimension == 1
            else Surface(group, self.coordinates, (shown or {}).get(name))
            for name, group in model.groups.items()
            if (dimension := group.cells[0].dimension)
        }
        self.members = {name: x for name, x in self.parts.items() if isinstance(x, Members)}
        self.is_frame = len(self.members) == len(self.parts)
        # Nodes that only orient an element may lie far from the structure.
        self.used = self.connected.any(axis=1)
        self.used |= not self.used.any()
        along = [part.points.reshape(-1, 3) for part in self.parts.values()]
        self.points = np.concatenate([self.coordinates[self.used], *along])
        extent = np.ptp(self.points, axis=0)
        self.size = float(np.linalg.norm(extent)) or 1.0
        self.has_solids = any(group.cells[0].dimension == 3 for group in model.elements)
        # For X, Y and Z: whether the model has no extent along that axis.
        self.flat = extent <= 1e-6 * self.size

    @cached_property
    def connected(self) -> Bool[np.ndarray, "nodes 6"]:
        """The directions that some element or link could move."""
        flags = np.zeros((len(self.coordinates) + 1, 6), bool)  # the last row takes the -1s
        for group in self.model.elements:
            flags[group.connectivity.value.ravel()] |= np.isin(range(6), group.directions)
        flags[self._slaved.ravel()] = flags[self.restraints.legs[:, 1]] = True
        flags[self.restraints.legs[:, 0], :3] = True
        return flags[:-1]

    @cached_property
    def links(self) -> Int[np.ndarray, "links 2"]:
        """Each slave and its master, and the legs of rigid bodies and couplings."""
        return np.concatenate([self._slaved, self.restraints.legs])

    @property
    def link_label(self) -> str:
        spreads = any(constraint.kind == "coupling" for constraint in self.model.constraints)
        return "rigid link or coupling" if spreads else "rigid link"

    @cached_property
    def _slaved(self) -> Int[np.ndarray, "links 2"]:
        masters = self.model.masters.value
        slaves, directions = np.nonzero(masters >= 0)
        return np.unique(np.column_stack([slaves, masters[slaves, directions]]), axis=0)

    @cached_property
    def fixed_everywhere(self) -> Bool[np.ndarray, "6"]:
        """Directions that only keep a model in its plane, or that no element has."""
        fixed = np.all(self.restraints.held | ~self.connected, axis=0)
        if self.flat.sum() == 2 and self.connected[:, 3:].any():
            # A straight beam may have a support at every node, and still bend between them.
            if fixed.all():
                return np.asarray(~self.connected.any(axis=0))
            across = np.flatnonzero(self.flat)
            fixed[across] &= fixed[3 + across[::-1]]
        return np.asarray(fixed)

    def supports(self) -> dict[str, np.ndarray]:
        """The nodes with each kind of support, by its description; the firmest comes first."""
        held = self.restraints.held & self.connected & ~self.fixed_everywhere
        codes = held @ 2 ** np.arange(6)
        kinds, counts = np.unique(codes[codes > 0], return_counts=True)
        if len(kinds) > len(SUPPORT_COLOURS):  # the rarest share a symbol
            kinds = kinds[np.argsort(-counts, kind="stable")[: len(SUPPORT_COLOURS) - 1]]
        named = sorted(kinds.tolist(), key=lambda code: -code.bit_count())
        found = {f"fixed {words(held[codes == code][0])}": codes == code for code in named}
        found["fixed otherwise"] = (codes > 0) & ~np.isin(codes, named)
        return {label: np.flatnonzero(flags) for label, flags in found.items() if flags.any()}

    def marks(self) -> list[Marks]:
        """The supports, the nodes of other constraints, and the elements that have one node."""
        supports = zip(self.supports().items(), SUPPORT_COLOURS, "s^8vp", strict=False)
        marks = [Marks(*support, colour, symbol) for support, colour, symbol in supports]
        for style, flags in self.restraints.marked.items():
            label, colour, symbol = STYLES[style]
            marks.append(Marks(label, np.flatnonzero(flags & self.used), colour, symbol))
        marks.append(Marks("spring", self._of_points(springs=True), "#c2578b", "D"))
        marks.append(Marks("point mass", self._of_points(springs=False), "#7a4b1e", "o"))
        return [mark for mark in marks if len(mark.nodes)]

    def _of_points(self, *, springs: bool) -> Int[np.ndarray, " some"]:
        nodes = [
            group.connectivity.value.ravel()
            for name, group in self.model.groups.items()
            if name not in self.parts and (group.kind != "pointmass") == springs
        ]
        return np.unique(np.concatenate([np.zeros(0, int), *nodes]))

    def element_numbers(self, name: str) -> Int[np.ndarray, " elements"]:
        return np.asarray(self.model.names.element_numbers(name, len(self.model.groups[name])))

    def values(self, found: Map, *, smooth: bool) -> dict[str, np.ndarray]:
        """For each part, at its points. Members, and faces unless `smooth`, may have one each."""
        values = {}
        for name, part in self.parts.items():
            own = found.on_elements.get(name, np.full(len(self.model.groups[name]), np.nan))
            if name in found.on_nodes:
                own = part.interpolated(found.on_nodes[name])
            elif smooth and isinstance(part, Surface):
                own = part.averaged(own)
            values[name] = own
        return values

    @cached_property
    def room(self) -> float:
        """How tall a diagram may be. A lattice has less room than a single run has beside it."""
        ends = np.concatenate([np.zeros((0, 2), int), *(x.ends for x in self.members.values())])
        # A connected graph has as many closed loops as its edges, less its nodes, plus one.
        loops = max(len(ends) - len(np.unique(ends)) + 1, 0)
        return float(0.11 * self.size / (1 + loops / 3) ** 0.35)

    def joints(self, places: Mapping[str, np.ndarray] | None = None) -> list[EndMarks]:
        """Hinges and the like, on the members at rest or at other `places`."""
        found: dict[str, list[np.ndarray]] = {}
        for name, part in self.members.items():
            near = part.near_ends(places[name] if places else part.points, 0.2 * self.room)
            for label, ends in part.joints().items():
                if ends.any():
                    found.setdefault(label, []).append(near[ends])
        return [EndMarks(label, np.concatenate(x), *_JOINTS[label]) for label, x in found.items()]

    def spans(self, camera: Float[np.ndarray, "3 3"]) -> Float[np.ndarray, "2"]:
        """The width and height of the model in a view."""
        return np.ptp(self.points @ camera[:2].T, axis=0)

    def is_square_to(self, camera: Float[np.ndarray, "3 3"]) -> bool:
        """Whether the model lies in the plane of the view, so that no part hides another."""
        return bool(np.ptp(self.points @ camera[2]) <= 1e-6 * self.size)

    def best_view(
        self, motions: Float[np.ndarray, "*states nodes 6"], forces: ArrayLike = (0, 0, 0)
    ) -> View:
        """Square on to a model that lies, moves and is loaded in a plane; down on to a plate."""
        moved = np.abs(motions[..., self.used, :]).reshape(-1, 6).max(axis=0, initial=0)
        pushed = np.abs(forces).reshape(-1, 3).max(axis=0, initial=0)
        reach = max(moved[:3].max(), moved[3:].max() * self.size)
        # A turn about one axis moves what extends along the second in the way of the third.
        turns, extends = moved[3:] * self.size, ~self.flat
        tilts = np.roll(turns, 1) * np.roll(extends, 2) + np.roll(turns, 2) * np.roll(extends, 1)
        still = self.flat & (moved[:3] + tilts <= 1e-6 * reach) & (pushed <= 1e-6 * pushed.max())
        if still.any():
            # Look along an axis in which all nodes are fixed, and of equals along the last.
            ranks = np.arange(1, 4) + 3 * self.fixed_everywhere[:3]
            return PLANES[np.argmax(still * ranks)]
        return FROM_ABOVE if self.flat[self.up_axis] else "3d"

    @cached_property
    def up_axis(self) -> int:
        """A guess from a flat plate, gravity, or a plane of footings; else Y for pipes, else Z."""
        groups = self.model.elements
        has_plates = any(one.cells[0].dimension == 2 and len(one.directions) == 6 for one in groups)
        if self.flat.sum() == 1 and has_plates:
            return int(self.flat.argmax())
        gravity = sum((np.abs(one.gravity_vectors()).sum(axis=0) for one in groups), np.zeros(3))
        acts = gravity > 1e-6 * gravity.max()
        if acts.sum() == 1 and not acts[0]:
            return int(gravity.argmax())
        held = [self._of_points(springs=True), *self.supports().values()]
        feet = self.coordinates[np.concatenate(held)]
        heights = (feet - self.points.min(axis=0)).max(axis=0, initial=0.0)
        lowest = (heights <= 1e-6 * self.size) & ~self.flat
        if len(feet) > 2 and lowest[1:].sum() == 1:
            return 1 if lowest[1] else 2
        return min((group.up_axis for group in groups), default=2)


def tint(colour: str) -> str:
    """A paler form of "#rrggbb", for faces: 62% of it is white."""
    return "#" + bytes(round(158 + 0.38 * value) for value in bytes.fromhex(colour[1:])).hex()


def rounded(value: float) -> str:
    """Four digits, with no exponent below a million."""
    return f"{float(f'{value:.4g}'):g}"


def stress_name(name: str, *, nodal: bool) -> str:
    """The heading of a picture of one of `StressMaps.names`."""
    usual = f"Stress {name}, in global axes" if nodal else f"Component {name}"
    return _STRESS_NAMES.get(name, usual)


def words(directions: Bool[np.ndarray, "6"]) -> str:
    return " ".join(np.array(DIRECTIONS)[directions])
