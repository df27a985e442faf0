"""What every element type provides."""

import abc
from collections.abc import Iterable
from dataclasses import KW_ONLY
from typing import ClassVar, NamedTuple, Self, dataclass_transform

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.arrays import Fixed, Numbers, integers
from sap4jax.cells import Cell
from sap4jax.elements import fields
from sap4jax.elements.doubts import Doubts, Setting
from sap4jax.elements.fields import OptionalValues, Values, inputs, per_element
from sap4jax.elements.kernels import stress_measures
from sap4jax.errors import ModelError, warn
from sap4jax.numerics import norm, safe_divide

TRANSLATIONS = range(3)
ALL_DIRECTIONS = range(6)

SECTION_FORCES = dict.fromkeys(("axial", "shear_2", "shear_3"), "force") | dict.fromkeys(
    ("torque", "moment_2", "moment_3"), "moment"
)
STRESSES_IN_PLANE = dict.fromkeys(("s11", "s22", "s33", "s12"), "stress")
STRESSES_IN_SPACE = dict.fromkeys(("sxx", "syy", "szz", "sxy", "syz", "szx"), "stress")


class Nodes(NamedTuple):
    """All nodes of the model. An element picks its own: `nodes.coordinates[self.connectivity]`.

    Attributes:
        coordinates: (nodes, 3).
        temperatures: (nodes,).
    """

    coordinates: Float[Array, "nodes 3"]
    temperatures: Float[Array, " nodes"]


class Matrices(NamedTuple):
    """One element in global axes. Its `n` unknowns run over its nodes, then their directions.

    Attributes:
        stiffness: (n, n).
        loads: (sets, n), the nodal forces of the element's own loads, such as its weight.
        stress_matrix: (components, n), the stresses per unit displacement.
        initial_stresses: (sets, components), the stresses when the nodes do not move.
    """

    stiffness: Float[Array, "n n"]
    loads: Float[Array, "sets n"]
    stress_matrix: Float[Array, "components n"]
    initial_stresses: Float[Array, "sets components"]

    @classmethod
    def without_loads(
        cls, stiffness: Float[Array, "n n"], stress_matrix: Float[Array, "components n"]
    ) -> Self:
        """The matrices of an element that has no loads of its own."""
        components, n = stress_matrix.shape
        return cls(stiffness, jnp.zeros((1, n)), stress_matrix, jnp.zeros((1, components)))


class State(NamedTuple):
    """One element under load.

    Attributes:
        motion: (n,), the displacements of its nodes, in global axes.
        shares: (sets,), how much of each of its own load sets acts. A mode shape has none.
    """

    motion: Float[Array, " n"]
    shares: Float[Array, " sets"]


@dataclass_transform(
    kw_only_default=True,
    field_specifiers=(
        eqx.field,
        fields.per_element,
        fields.per_set,
        fields.flag,
        fields.node_reference,
        fields.variant,
    ),
)
class ElementGroup(eqx.Module):
    """Elements of one type, with their inputs as arrays over the elements.

    A new type declares its inputs, names its `cells` and `components`, and defines `matrices`.
    Everything else has a default. Give it a `consistent_mass` for dynamics, and `faults` so
    that an invalid element is named.

    Write the methods that take `nodes` for *one* element, with `jax.numpy`. Assembly runs them
    over the whole group, so inside them `self.area` is one number and `self.connectivity` is
    one row. A Python `if` cannot test those values: use `jnp.where`.

    Args:
        connectivity: (elements, width), the nodes of each element. They count from 0, and -1
            is an optional node that is absent. Trailing columns that no element of a kernel
            uses are cut off before the kernel sees them.
        body_acceleration: (elements, sets, 3). The elements are loaded by their mass times this,
            such as `[0, 0, -9.81]` for their weight.
        spin: (elements, sets, 3), an angular velocity in radians per unit time. The elements are
            loaded by the centrifugal force on their mass.
        spin_centre: (elements, sets, 3), a point on the axis of `spin`. By default, the origin.

    Example:
        ```python
        class Spring(sx.extend.ElementGroup):
            rate: sx.extend.Values = sx.extend.per_element()

            cells = (sx.extend.cells.LINE,)
            components = {"axial": "force"}

            def matrices(self, nodes):
                start, end = nodes.coordinates[self.connectivity]
                along = (end - start) / jax.numpy.linalg.norm(end - start)
                stretch = jax.numpy.concatenate([-along, along])[None]
                force = self.rate * stretch
                return sx.extend.Matrices.without_loads(stretch.T @ force, force)

        springs = Spring([[0, 1], [1, 2]], rate=[5.0, 8.0])
        ```
    """

    connectivity: Values
    _: KW_ONLY
    body_acceleration: OptionalValues = per_element("sets", 3, default=None)
    spin: OptionalValues = per_element("sets", 3, default=None)
    spin_centre: OptionalValues = per_element("sets", 3, default=None)

    cells: ClassVar[tuple[Cell, ...]]
    """The cells that stand for an element in meshes and pictures, the smallest first.

    The nodes of a smaller cell are the first nodes of a larger one.
    """
    components: ClassVar[dict[str, str]]
    """The name of each stress at one output point, and what it measures, such as "force"."""
    kind: ClassVar[str]
    """The stem of the group's name: "truss" gives "truss1". By default it is the class's name."""
    directions: ClassVar[range] = TRANSLATIONS
    """The directions in which each node is connected, of X, Y, Z, RX, RY, RZ."""
    node_counts: ClassVar[range]
    """How many columns `connectivity` may have. By default, as many as the cells have nodes."""
    cell_order: ClassVar[tuple[int, ...] | None] = None
    """For each node of the largest cell, its column in `connectivity`, if the orders differ."""
    floats_freely: ClassVar[bool] = False
    """No rigid motion of an element's nodes strains it, exactly, whatever its geometry."""
    is_support: ClassVar[bool] = False
    """Each element holds one node to the ground, by the springs that `ground_springs` gives.

    Its stresses are their forces, which statics reports among the `spring_reactions`.
    """
    layers: ClassVar[tuple[str, ...]] = ()
    """Where `stresses_at_nodes` has values: ("",) for a solid, ("top", "bottom") for a shell."""
    up_axis: ClassVar[int] = 2
    """The axis that pictures draw upwards if nothing else in the model decides it."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "cells" in vars(cls) and "node_counts" not in vars(cls):
            cls.node_counts = range(cls.cells[0].nodes, cls.cells[-1].nodes + 1)
        if "cells" in vars(cls) and not hasattr(cls, "kind"):
            cls.kind = cls.__name__.lower()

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
        stored = {"connectivity": Fixed(nodes), **fields.normalised(self, len(nodes))}
        warn_of(fields.shape_doubts(self, len(nodes)))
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
        return nodes[:, self.cell_order or range(cell.nodes)]

    @classmethod
    def connectivity_of(
        cls, cells: Int[np.ndarray, "elements width"], coordinates: Float[np.ndarray, "nodes 3"]
    ) -> Int[np.ndarray, "elements width"]:
        """The connectivity of elements on a mesh's cells. It is the reverse of `cell_nodes`."""
        return cells[:, np.argsort(cls.cell_order[: cells.shape[1]])] if cls.cell_order else cells

    def point_name(self, point: int, points: int) -> str:
        """What to call one of an element's `points` output points, which count from 0."""
        if self.cells[0].dimension == 1:
            return ("end I", "end J", "mid-arc")[0 if point == 0 else points - point]
        return f"point {point + 1}"

    def load_sets(self) -> int:
        """The number of element load sets, which is one if no input has that axis."""
        for name, spec in inputs(self).items():
            if "sets" in spec.shape:
                return getattr(self, name).shape[spec.shape.index("sets") - len(spec.shape)]
        return 1

    def among_load_sets(self, sets: int) -> Self:
        """The group in a model with this many load sets, for loads that name their set."""
        return self

    def distributed_loads(self) -> list[Array]:
        """The inputs, of those that were given, that spread forces over the elements.

        Weight and pressure, which have factors for the load sets, are not among them.
        """
        return [load for load in (self.body_acceleration, self.spin) if load is not None]

    def gravity_vectors(self) -> Float[Numbers, "sets 3"]:
        """The way that the elements' weight acts in each load set, to any scale."""
        return self.parameters().get("gravity", np.zeros((1, 3)))

    def placed(self, coordinates: Float[Numbers, "nodes 3"]) -> Self:
        """The group with the defaults that depend on geometry chosen, once, for a new model."""
        return self

    def supported(self, fixed: Bool[np.ndarray, "nodes 6"]) -> Self:
        """The group with what it needs to know of a new model's supports, prescribed ones too."""
        return self

    def doubts(self, setting: Setting) -> Doubts:
        """The likely slips in a new model's group, whose inputs are NumPy arrays here."""
        return {}

    def support_warnings(
        self, forces: Float[np.ndarray, "cases elements components"], multipliers: np.ndarray
    ) -> dict[str, Bool[np.ndarray, " elements"]]:
        """The likely slips that a support's `forces` show, worded as `faults` are."""
        return {}

    def kernel_keys(self) -> Int[np.ndarray, " elements"]:
        """Elements share a kernel if they agree in this and in every `variant`."""
        return np.zeros(len(self), int)

    def stress_counts(self) -> Int[np.ndarray, " elements"]:
        """How many stresses each element reports. By default it has one output point."""
        return np.full(len(self), len(self.components))

    def von_mises(self, stresses: Float[Array, "elements components"]) -> Float[Array, " elements"]:
        """Each element's largest equivalent stress over its points; zero if it has only forces."""
        if self.components in (STRESSES_IN_PLANE, STRESSES_IN_SPACE):
            return stress_measures.von_mises(self._by_point(stresses)).max(axis=-1, initial=0.0)
        if any("stress" in measure for measure in self.components.values()):
            raise NotImplementedError(f"{type(self).__name__} must define von_mises")
        return jnp.zeros(stresses.shape[:-1])

    def _by_point(self, stresses: Numbers) -> Numbers:
        width = len(self.components)
        return stresses.reshape(*stresses.shape[:-1], stresses.shape[-1] // width, width)

    # A group on lines, in NumPy, for pictures.

    def local_axes(self, coordinates: np.ndarray) -> Float[np.ndarray, "elements 3 3"]:
        """Unit axes 1, 2 and 3 as rows, halfway along. By default 2 is any normal to the member."""
        start, end = coordinates[self.connectivity[:, :2].T]
        return member_axes(end - start, np.eye(3)[np.abs(end - start).argmin(axis=1)])

    def bend_radii(self) -> Float[np.ndarray, " elements"]:
        """The radius with which each member curves towards its axis 2; zero if it is straight."""
        return np.zeros(len(self))

    def end_releases(self) -> Bool[np.ndarray, "elements 12"]:
        """The local motions of ends I and J that do not follow their nodes."""
        return np.zeros((len(self), 12), bool)

    def section_forces(self, stresses: np.ndarray) -> Float[np.ndarray, "3 elements 6"]:
        """The forces at I, halfway and at J, on the part towards I, so that tension is positive.

        By default they are the components that `SECTION_FORCES` names, from the first output
        point and the last.
        """
        picks = np.equal.outer(list(self.components), list(SECTION_FORCES))
        first, last = self._by_point(stresses).swapaxes(0, 1)[[0, -1]] @ picks
        return np.stack([first, (first + last) / 2, last])

    # One element.

    @abc.abstractmethod
    def matrices(self, nodes: Nodes) -> Matrices:
        """The stiffness, loads and stresses, in global axes."""

    def ground_springs(
        self, nodes: Nodes
    ) -> tuple[Float[Array, "components n"], Float[Array, " components"]]:
        """Each spring's stretch per unit motion, and its stiffness, if the type `is_support`."""
        raise NotImplementedError(f"{type(self).__name__} must define ground_springs")

    def consistent_mass(self, nodes: Nodes) -> Float[Array, "n n"]:
        """The mass matrix. By default the element has no mass."""
        return jnp.zeros((len(self.connectivity) * len(self.directions),) * 2)

    def lumped_mass(self, nodes: Nodes) -> Float[Array, " width"]:
        """The translational mass at each node. By default, the consistent diagonal, scaled."""
        step = len(self.directions)
        mass = self.consistent_mass(nodes)[::step, ::step]
        return jnp.diag(mass) * safe_divide(mass.sum(), jnp.trace(mass))

    def accelerations(self, points: Float[Array, "points 3"]) -> Float[Array, "sets points 3"]:
        """The force on a unit mass at `points`, from `body_acceleration` and `spin`."""
        field = jnp.zeros((1, *points.shape))
        if self.body_acceleration is not None:
            field += self.body_acceleration[:, None]
        if self.spin is not None:
            arms = points - (0.0 if self.spin_centre is None else self.spin_centre[:, None])
            field -= jnp.cross(self.spin[:, None], jnp.cross(self.spin[:, None], arms))
        return field

    def spins_off(self, axis: int, size: Float[Array, ""]) -> Bool[Array, ""]:
        """Whether an element of this `size` has a `spin` about another line than a global axis."""
        if self.spin is None:
            return jnp.array(False)
        others, speeds = np.arange(3) != axis, norm(self.spin)
        askew = norm(self.spin * others) > 1e-6 * speeds
        if self.spin_centre is not None:
            askew |= (norm(self.spin_centre * others) > 1e-6 * size) & (speeds > 0)
        return jnp.any(askew)

    def body_loads(self, nodes: Nodes) -> Float[Array, "sets n"] | None:
        """The nodal forces of `accelerations`, or None if `matrices` leaves none to be added."""
        if self.body_acceleration is None and self.spin is None:
            return None
        field = self.accelerations(nodes.coordinates[self.connectivity])
        field = jnp.pad(field, ((0, 0), (0, 0), (0, 3)))[..., self.directions[0] :]
        field = field[..., : len(self.directions)].reshape(len(field), -1)
        return field @ self.consistent_mass(nodes)

    def under(self, displacements: Float[Array, "nodes 6"], shares: Float[Array, " sets"]) -> State:
        """This element's part of one load case, whose row of `load_multipliers` is `shares`."""
        own = displacements[self.connectivity, self.directions.start : self.directions.stop]
        own = jnp.where(self.connectivity[:, None] >= 0, own, 0.0)
        return State(own.ravel(), shares if self.load_sets() > 1 else shares.sum(keepdims=True))

    def stresses_at_nodes(self, nodes: Nodes, state: State) -> Float[Array, "layers width 6"]:
        """The stresses xx, yy, zz, xy, yz and zx in global axes, for a type that has `layers`."""
        raise NotImplementedError(f"{type(self).__name__} must define stresses_at_nodes")

    def geometric_stiffness(self, nodes: Nodes, state: State) -> Float[Array, "n n"]:
        """What the stresses of `state` add to the stiffness. Tension makes it positive."""
        raise ModelError(
            f"{type(self).__name__} has no geometric stiffness, which buckling and preloads need"
        )

    def geometric_stresses(self, nodes: Nodes, state: State) -> Float[Array, "components n"] | None:
        """What `state` adds to the stress matrix, for a type that reports its end forces."""
        return None

    def weight(self, nodes: Nodes) -> Float[Array, ""]:
        """The force that a gravity factor of one gives. By default there is none."""
        return jnp.zeros(())

    def faults(self, nodes: Nodes) -> dict[str, Bool[Array, ""]]:
        """Each way to be invalid, worded to follow "element 3 of truss1 ", and whether it is."""
        return {"has a stiffness that is not finite": ~jnp.isfinite(self.matrices(nodes)[0]).all()}


def member_axes(chords: np.ndarray, towards: np.ndarray) -> Float[np.ndarray, "elements 3 3"]:
    """Unit axes as rows: along each chord, across it to the side of `towards`, and their normal."""
    normals = np.cross(chords, towards)
    axes = np.stack([chords, np.cross(normals, chords), normals], axis=1)
    lengths = np.linalg.norm(axes, axis=2, keepdims=True)
    return axes / np.where(lengths > 0, lengths, 1.0)


def at_both_ends(forces: Float[Array, "sets 3"], directions: range) -> Float[Array, "sets n"]:
    """The load vectors of a two-node element with `forces` on each node."""
    return jnp.hstack([forces, jnp.zeros((len(forces), len(directions) - 3))] * 2)


def warn_of(doubts: Iterable[str]) -> None:
    for doubt in doubts:
        warn(doubt)
