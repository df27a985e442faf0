"""What every constraint provides: rows of linear equations between the directions of nodes.

A direction is numbered 6 * node + direction. Where a row has terms is fixed, and is worked out in
NumPy. The coefficients are functions of the model's real numbers, which run in NumPy or in JAX.
They take the library from the arrays' own type, since even a concrete JAX array gives traced
results inside `jit`.
"""

import abc
import dataclasses
from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from sap4jax.arrays import Numbers, is_traced, opaque
from sap4jax.elements.base import ElementGroup
from sap4jax.errors import ModelError
from sap4jax.names import DIRECTIONS, Names

T = TypeVar("T")

Indices = Int[np.ndarray, " some"]
NodeFlags = Bool[np.ndarray, " nodes"]

NONE = np.zeros(0, np.int32)


class Site(NamedTuple):
    """The rest of a new model, as a constraint sees it."""

    coordinates: Float[Numbers, "nodes 3"]
    groups: dict[str, ElementGroup]
    fixed: Bool[np.ndarray, "nodes 6"]
    masters: Int[np.ndarray, "nodes 6"]
    names: Names
    references: Indices = NONE
    """The nodes whose rotations some constraint uses."""

    def check_nodes(self, name: str, *nodes: np.ndarray) -> None:
        for own in nodes:
            for index in own[(own < 0) | (own >= len(self.fixed))][:1]:
                raise ModelError(
                    f"{name} holds node index {index}, but the indices run from 0 to "
                    f"{len(self.fixed) - 1}"
                )

    def attached(self, *, least_dimension: int = 0, least_directions: int = 0) -> NodeFlags:
        """The nodes of the elements that have at least that dimension and that many directions."""
        flags = np.zeros(len(self.fixed) + 1, bool)
        for group in self.groups.values():
            dimension, directions = group.cells[0].dimension, len(group.directions)
            if dimension >= least_dimension and directions >= least_directions:
                flags[group.connectivity.value] = True
        return flags[:-1]

    def bending(self) -> NodeFlags:
        """The nodes of beams, pipes and shells."""
        return self.attached(least_dimension=1, least_directions=6)

    def turning(self) -> NodeFlags:
        """The nodes that have rotations: all but those that only solids and bars use."""
        used = np.isin(np.arange(len(self.fixed)), np.append(self.references, self.masters))
        return used | self.bending() | ~self.attached(least_dimension=1)


class Patch(NamedTuple):
    """Terms of a constraint, as arrays that broadcast together. A direction of -1 is no term."""

    rows: Int[np.ndarray, "*terms"]
    directions: Int[np.ndarray, "*terms"]
    coefficients: Float[Numbers, "*terms"]

    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*map(np.shape, self))


class Arms(NamedTuple):
    """The rows that hold the end of a rigid arm. Under load they have a geometric stiffness."""

    rows: Indices
    leaders: Indices
    """The node that each arm turns with."""
    vectors: Float[Numbers, "arms 2 3"]
    """The direction in which the row holds the arm's end, and the arm."""


class Constraint(eqx.Module):
    """Some rows of equations. A type defines `placed`, `subjects` and `patches`."""

    kind: ClassVar[str]
    """The stem of the constraint's name: "tie" gives "tie1"."""
    is_support: ClassVar[bool] = False
    """Whether its forces are reactions. Supports choose the directions to eliminate first."""
    defines_subjects: ClassVar[bool] = True
    """Whether a row is a formula for its subject, which is then sound however small its term."""
    is_approximate: ClassVar[bool] = False
    """Whether it gives way to other constraints that say nearly the same."""

    def parameters(self) -> dict[str, Array]:
        """The real-valued inputs by name."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {name: value for name, value in values.items() if eqx.is_inexact_array(value)}

    def load_sets(self) -> int:
        """The number of load sets in which it prescribes a motion."""
        return 1

    def references(self) -> Indices:
        """The nodes whose rotations it uses, even if no element gives them any."""
        return NONE

    def rotation_nodes(self) -> Indices:
        """The nodes whose translations stand for rotations."""
        return NONE

    @abc.abstractmethod
    def placed(self, site: Site, name: str) -> Self:
        """The constraint once it has been checked against a new model, and fitted to it."""

    @abc.abstractmethod
    def subjects(self) -> Int[np.ndarray, " rows"]:
        """The direction that each row is about, and eliminates if it can."""

    def has_own_axes(self) -> bool:
        """Whether the `subjects` are along other axes than the global ones."""
        return False

    @abc.abstractmethod
    def patches(self, coordinates: Float[Numbers, "nodes 3"]) -> list[Patch]:
        """The terms of the rows. Terms in the same row and direction add up."""

    def arms(self, coordinates: Float[Numbers, "nodes 3"]) -> Arms:
        return Arms(NONE, NONE, np.zeros((0, 2, 3)))

    def sides(self) -> Float[Numbers, "rows sets"] | None:
        """What the terms of each row add up to, if that is not zero."""
        return None

    def describe(self, row: int, name: str, names: Names) -> str:
        """A row as messages name it."""
        node, direction = divmod(int(self.subjects()[row]), 6)
        local = "local " if self.has_own_axes() else ""
        return f"{name} at {names.node(node)} in {local}direction {DIRECTIONS[direction]}"


def prescribed_by(constraints: Iterable[Constraint], nodes: int) -> Bool[np.ndarray, "nodes 6"]:
    """The directions of the supports among `constraints`, as elements see them.

    An element only counts translations, so a local one stands for its global namesake. Rotations
    about local axes count if all three are held.
    """
    held = np.zeros((nodes, 6), bool)
    for support in (one for one in constraints if one.is_support):
        own = np.zeros_like(held)
        own.flat[support.subjects()] = True
        if support.has_own_axes():
            own[:, 3:] = own[:, 3:].all(axis=1, keepdims=True)
        held |= own
    return held


def beside(array: Numbers, constants: T) -> T:
    """NumPy `constants` to combine with `array`. In JAX they are hidden from constant folding."""
    return constants if isinstance(array, np.ndarray) else opaque(constants)


def dot(first: Numbers, second: Numbers) -> Numbers:
    """The product of vectors along their last axis, which is kept with a length of one."""
    return (first * second).sum(axis=-1, keepdims=True)


def triples(nodes: np.ndarray, first: Numbers = 0) -> Int[np.ndarray, "*nodes 3"]:
    """The three directions of `nodes` from `first` on, or -1 where a node is -1."""
    return np.where(nodes[..., None] < 0, -1, (6 * nodes + first)[..., None] + np.arange(3))


def known_value(value: Numbers) -> np.ndarray | None:
    """`value` in NumPy. It is known under `grad`, but not under `jit` or `vmap`."""
    value = jax.lax.stop_gradient(value) if is_traced(value) else value
    return None if is_traced(value) else np.asarray(value)


def nominal(tree: T) -> T:
    """`tree` in NumPy, with arbitrary numbers in place of those that are not known yet."""

    def of_leaf(path: Any, leaf: Numbers) -> np.ndarray:
        if (value := known_value(leaf)) is not None:
            return value
        scatter = np.random.default_rng(0).uniform(0.5, 1.0, leaf.shape)
        return np.eye(2, 3) + scatter / 10 if jax.tree_util.keystr(path) == ".axes" else scatter

    return jax.tree.map_with_path(of_leaf, tree)
