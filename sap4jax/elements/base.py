"""What every element type provides."""

import abc
from collections.abc import Iterable
from typing import ClassVar, NamedTuple, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.arrays import Fixed, Numbers, integers
from sap4jax.cells import QUAD, Cell
from sap4jax.elements.doubts import Doubts, Setting
from sap4jax.elements.fields import inputs, normalised, shape_doubts
from sap4jax.errors import ModelError, warn

TRANSLATIONS = range(3)
ALL_DIRECTIONS = range(6)

SECTION_FORCES = dict.fromkeys(("axial", "shear_2", "shear_3"), "force") | dict.fromkeys(
    ("torque", "moment_2", "moment_3"), "moment"
)
STRESSES_IN_PLANE = dict.fromkeys(("s11", "s22", "s33", "s12"), "stress")
STRESSES_IN_SPACE = dict.fromkeys(("sxx", "syy", "szz", "sxy", "syz", "szx"), "stress")


class Nodes(NamedTuple):
    """All nodes of the model. An element picks its own with `connectivity`."""

    coordinates: Float[Array, "nodes 3"]
    temperatures: Float[Array, " nodes"]


class Matrices(NamedTuple):
    """One element in global axes. Its `n` unknowns run over its nodes, then their directions.

    In a load set, stresses = `stress_matrix @ u + initial_stresses`.
    """

    stiffness: Float[Array, "n n"]
    loads: Float[Array, "sets n"]
    stress_matrix: Float[Array, "components n"]
    initial_stresses: Float[Array, "sets components"]


class ElementGroup(eqx.Module):
    """Elements of one type, with their inputs as arrays over the elements.

    The methods that take `nodes` are functions of *one* element. Assembly vmaps them, so there
    `self.area` is a scalar, `self.connectivity` one traced row, and a `variant` a Python value.

    `connectivity` counts nodes from 0, with -1 for an absent optional node. Trailing columns
    that no element of a kernel uses are cut off before the kernel sees them.
    """

    connectivity: Int[Numbers, "elements width"]

    kind: ClassVar[str]
    """The stem of the group's name: "truss" gives "truss1"."""
    directions: ClassVar[range]
    """The directions in which each node is connected."""
    node_counts: ClassVar[range]
    """How many columns `connectivity` may have; the fewest are the nodes that must be given."""
    cells: ClassVar[tuple[Cell, ...]]
    """The cells that can stand for an element in meshes and pictures, the smallest first."""
    cell_order: ClassVar[tuple[int, ...] | None] = None
    """For each node of the largest cell, its column in `connectivity`, if the orders differ."""
    components: ClassVar[dict[str, str]]
    """The name of each stress at one output point, and what it measures, such as "force"."""
    floats_freely: ClassVar[bool] = False
    """No rigid motion of an element's nodes strains it, exactly, whatever its geometry."""

    def __post_init__(self) -> None:
        nodes = integers(self.connectivity, f"{self.kind} connectivity")
        counts = self.node_counts
        if nodes.ndim == 1 and counts[-1] == 1:
            nodes = nodes[:, None]
        if nodes.ndim != 2 or not len(nodes) or nodes.shape[1] not in counts:
            width = counts[0] if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
            raise ModelError(
                f"{self.kind} connectivity has shape {nodes.shape}; it needs at least one row "
                f"of {width} nodes"
            )
        stored = {"connectivity": Fixed(nodes), **normalised(self, len(nodes))}
        warn_of(shape_doubts(self, len(nodes)))
        for name, value in stored.items():
            object.__setattr__(self, name, value)

    def __len__(self) -> int:
        return len(self.connectivity)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self)} elements)"

    # The group as a whole.

    def parameters(self) -> dict[str, Array]:
        """The real-valued inputs by name."""
        names = (name for name, spec in inputs(self).items() if spec.role == "real")
        return {name: getattr(self, name) for name in names}

    def cell_nodes(self) -> Int[np.ndarray, "elements width"]:
        """The nodes in the order of the largest cell, with -1 for each absent one."""
        cell, given = self.cells[-1], np.asarray(self.connectivity)
        nodes = np.pad(
            given, ((0, 0), (0, max(cell.nodes - given.shape[1], 0))), constant_values=-1
        )
        nodes = nodes[:, self.cell_order or range(cell.nodes)]
        if cell is QUAD:
            nodes[nodes[:, 3] == nodes[:, 2], 3] = -1
        return nodes

    def point_name(self, point: int, points: int) -> str:
        """What to call one of an element's `points` output points, which count from 0."""
        if self.cells[0].dimension == 1:
            return ("end I", "end J", "mid-arc")[0 if point == 0 else points - point]
        return f"point {point + 1}"

    def load_sets(self) -> int:
        shapes = {name: spec.shape for name, spec in inputs(self).items()}
        return next(len(getattr(self, name)) for name in shapes if shapes[name][0] == "sets")

    def placed(self, coordinates: Float[Numbers, "nodes 3"]) -> Self:
        """The group with the defaults that depend on geometry chosen, once, for a new model."""
        return self

    def supported(self, fixed: Bool[np.ndarray, "nodes 6"]) -> Self:
        """The group with what it needs to know of a new model's supports."""
        return self

    def doubts(self, setting: Setting) -> Doubts:
        """The likely slips in a new model's group, whose inputs are NumPy arrays here."""
        return {}

    def kernel_keys(self) -> Int[np.ndarray, " elements"]:
        """Elements share a kernel if they agree in this and in every `variant`."""
        return np.zeros(len(self), int)

    @abc.abstractmethod
    def stress_counts(self) -> Int[np.ndarray, " elements"]:
        """How many stress components each element reports."""

    @abc.abstractmethod
    def von_mises(self, stresses: Float[Array, "elements components"]) -> Float[Array, " elements"]:
        """Each element's largest equivalent stress over the points that it reports."""

    # One element.

    @abc.abstractmethod
    def matrices(self, nodes: Nodes) -> Matrices: ...

    @abc.abstractmethod
    def lumped_mass(self, nodes: Nodes) -> Float[Array, " width"]:
        """The translational mass at each node."""

    @abc.abstractmethod
    def consistent_mass(self, nodes: Nodes) -> Float[Array, "n n"]: ...

    @abc.abstractmethod
    def weight(self, nodes: Nodes) -> Float[Array, ""]:
        """The force that a gravity factor of one gives."""

    @abc.abstractmethod
    def faults(self, nodes: Nodes) -> dict[str, Bool[Array, ""]]:
        """Each way to be invalid, worded to follow "element 3 of truss1 ", and whether it is."""


def at_both_ends(forces: Float[Array, "sets 3"], directions: range) -> Float[Array, "sets n"]:
    """The load vectors of a two-node element with `forces` on each node."""
    return jnp.hstack([forces, jnp.zeros((len(forces), len(directions) - 3))] * 2)


def warn_of(doubts: Iterable[str]) -> None:
    for doubt in doubts:
        warn(doubt)
