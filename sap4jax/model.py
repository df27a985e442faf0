"""The structure: nodes, supports, rigid links, element groups, loads and masses."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import Self, TypeVar

import equinox as eqx
import jax
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import ArrayLike, Fixed, Numbers, broadcast, floats, integers, reals, replaced
from sap4jax.constraints.base import Constraint, Site, prescribed_by
from sap4jax.constraints.resolution import Resolution, resolve
from sap4jax.elements.base import ElementGroup, Nodes, warn_of
from sap4jax.elements.doubts import ACTS_TWICE, Setting, known
from sap4jax.elements.fields import inputs
from sap4jax.errors import ModelError
from sap4jax.input_warnings import gap_doubts, group_doubts, motion_doubts, nodal_doubts
from sap4jax.names import DIRECTIONS, Names
from sap4jax.names.catalogue import Catalogue, Piece

Part = TypeVar("Part", ElementGroup, Constraint)

_NODAL = ("coordinates", "temperatures", "nodal_loads", "nodal_masses", "load_multipliers")


class Model(eqx.Module):
    """A structure: its nodes, elements, supports, loads and masses.

    A model never changes; `update` gives a new one. JAX can differentiate with respect to every
    real number in it, because it is what JAX calls a pytree: a container of arrays. Input that is
    valid but probably a slip gives an `AnalysisWarning` that names the cure.

    The six directions of a node are X, Y, Z, RX, RY and RZ, in global axes.

    Args:
        coordinates: (nodes, 3). Nodes count from 0.
        elements: One element group, or a list of them. They are named by type and position, such as
            "truss1" and "beam2".
        fixed: (nodes, 6), true for each direction that is held. With shape (nodes,), all six
            directions of the flagged nodes are held.
        nodal_loads: (cases, nodes, 6) forces and moments, or (nodes, 6) for one load case.
        nodal_masses: (nodes, 6) masses and rotary inertias, besides those of the elements.
        temperatures: (nodes,).
        masters: (nodes, 6) or (nodes,), the node that each direction follows rigidly, or -1.
        load_multipliers: (cases, sets), the share of each element load set in each load case. By
            default a single set acts in every case. Of several, set i acts in case i.
        constraints: One constraint, or a list of them. They are named like the element groups.
        case_names: A different name for each load case, such as "dead" and "wind".
        names: A file's own numbers and names. `read_deck` gives these; leave them out.

    Example:
        ```python
        loads = np.zeros((2, 6))
        loads[1, 0] = 1e4  # pull node 1 along X
        model = sx.Model(
            coordinates=[[0, 0, 0], [2, 0, 0]],
            elements=sx.Truss([[0, 1]], area=0.01, youngs_modulus=2e11),
            fixed=[True, False],
            nodal_loads=loads,
        )
        ```
    """

    coordinates: Float[Array, "nodes 3"]
    temperatures: Float[Array, " nodes"]
    nodal_loads: Float[Array, "cases nodes 6"]
    nodal_masses: Float[Array, "nodes 6"]
    load_multipliers: Float[Array, "cases sets"]
    fixed: Fixed
    masters: Fixed
    elements: tuple[ElementGroup, ...]
    constraints: tuple[Constraint, ...]
    resolution: Resolution | None
    names: Names

    def __init__(
        self,
        coordinates: ArrayLike,
        elements: ElementGroup | Iterable[ElementGroup],
        *,
        fixed: ArrayLike = False,
        nodal_loads: ArrayLike = 0.0,
        nodal_masses: ArrayLike = 0.0,
        temperatures: ArrayLike = 0.0,
        masters: ArrayLike = -1,
        load_multipliers: ArrayLike | None = None,
        constraints: Constraint | Iterable[Constraint] = (),
        case_names: Iterable[str] = (),
        names: Names | None = None,
    ) -> None:
        self.names = names or Names()
        self.coordinates = reals(coordinates, "coordinates")
        if self.coordinates.shape[1:] != (3,) or not len(self.coordinates):
            raise ModelError(f"coordinates has shape {self.coordinates.shape}, not (nodes, 3)")
        count = len(self.coordinates)
        flags, self.fixed = _supports(fixed, count)
        self.masters = _per_direction(integers(masters, "masters"), count, "masters")
        _check_masters(self.masters.value, self.fixed.value, self.names)
        self.temperatures = reals(temperatures, "temperatures", (count,))
        self.nodal_masses = reals(nodal_masses, "nodal_masses", (count, 6))

        groups = (elements,) if isinstance(elements, ElementGroup) else tuple(elements)
        for name, group in _named(groups).items():
            _check_nodes(name, group, count, self.names)
        self.elements = tuple(group.placed(self.coordinates) for group in groups)
        given = (constraints,) if isinstance(constraints, Constraint) else tuple(constraints)
        site = Site(self.coordinates, self.groups, self.fixed.value, self.masters.value, self.names)
        self.constraints, self.resolution = resolve(_named(given), site, self.nodal_masses)
        held = self.fixed.value | prescribed_by(self.constraints, count)
        self.elements = tuple(group.supported(held) for group in self.elements)

        loads = floats(nodal_loads, "nodal_loads")
        cases = len(loads) if loads.ndim == 3 else 1
        parts: list[ElementGroup | Constraint] = [*groups, *given]
        sets = max([cases, *(part.load_sets() for part in parts)])
        if load_multipliers is not None:
            sets = (1, *floats(load_multipliers, "load_multipliers").shape)[-1]
        self.elements = tuple(group.among_load_sets(sets) for group in self.elements)
        self.load_multipliers = _multipliers(load_multipliers, cases, (*self.elements, *given))
        self.nodal_loads = reals(loads, "nodal_loads", (len(self.load_multipliers), count, 6))
        if case_names := _case_names(case_names, len(self.load_multipliers)):
            self.names = dataclasses.replace(self.names, cases=case_names)

        masses = floats(nodal_masses, "nodal_masses")
        turns = any(len(group.directions) == 6 and group.cells[0].dimension for group in groups)
        warn_of(nodal_doubts(count, flags, loads, masses, turns))
        warn_of(_doubts(self, groups, self.load_multipliers))

    @property
    def groups(self) -> dict[str, ElementGroup]:
        """The element groups by name, in order."""
        return _named(self.elements)

    @property
    def case_names(self) -> tuple[str, ...]:
        """The name of each load case, if they were given any."""
        return self.names.cases

    @property
    def nodes(self) -> Nodes:
        return Nodes(self.coordinates, self.temperatures)

    def parameters(self) -> dict[str, Array]:
        """Every real-valued input of the model. Each number is listed once.

        A model from a keyword file lists its materials and sections under the file's names, in
        place of the groups' own. "STEEL.youngs_modulus" has a value for each element of steel.

        Returns:
            The arrays by name, such as "coordinates" (nodes, 3) and "truss1.area" (elements,).

        Example:
            ```python
            model = sx.read_deck(sx.example("ten-bar"))[0].model
            areas = model.parameters()["truss1.area"]
            ```
        """
        known = catalogue(self)
        return {name: known.values(name) for name in known.partition()}

    def update(self, parameters: Mapping[str, ArrayLike]) -> Self:
        """A copy of the model with some new values. It works inside `jit`, `grad` and `vmap`.

        Args:
            parameters: New values for any of `parameters()`, by name. Each keeps its shape. A
                keyword file's name, such as "STEEL.youngs_modulus", also takes one number for all
                its elements. The groups' own names still work for such a model.

        Returns:
            The new model. It reuses the compiled analyses of this one.

        Example:
            ```python
            model = sx.read_deck(sx.example("ten-bar"))[0].model
            stouter = model.update({"truss1.area": np.full(10, 20.0)})
            ```
        """
        changes: dict[str, dict[str, Array]] = {}
        for name, value in catalogue(self).changed(parameters).items():
            owner, _, field = name.rpartition(".")
            changes.setdefault(owner, {})[field] = value

        def changed(parts: tuple[Part, ...]) -> tuple[Part, ...]:
            named = _named(parts).items()
            return tuple(replaced(part, **changes.get(name, {})) for name, part in named)

        parts = {"elements": changed(self.elements), "constraints": changed(self.constraints)}
        return replaced(self, **parts, **changes.get("", {}))

    def __repr__(self) -> str:
        groups = "".join(f", {name}: {len(group)}" for name, group in self.groups.items())
        cases = getattr(self.load_multipliers, "shape", ("?", "?"))[-2]
        return f"Model(nodes: {len(self.fixed)}{groups}, load cases: {cases})"


def catalogue(model: Model) -> Catalogue:
    """The model's real inputs, under their own names and under those of its file."""
    groups, own = model.groups, {name: getattr(model, name) for name in _NODAL}
    for label, part in (groups | named_constraints(model)).items():
        own |= {f"{label}.{name}": value for name, value in part.parameters().items()}
    declared = {name: inputs(group) for name, group in groups.items() if model.names.parameters}

    def piece(name: str, place: str, rows: np.ndarray) -> Piece:
        group, _, field = place.partition(".")
        field = field or name.rpartition(".")[2]
        spec = declared.get(group, {}).get(field)
        if spec is None or spec.role != "real" or not spec.per_element:
            raise ModelError(f"{name} names {group}.{field}, which is no input of each element")
        shape = own[f"{group}.{field}"].shape
        return Piece(
            f"{group}.{field}", np.asarray(rows), shape[len(shape) - len(spec.shape) + 1 :]
        )

    covers = {
        name: [piece(name, place, rows) for place, rows in places.items()]
        for name, places in model.names.parameters.items()
        if places and name not in own
    }
    return Catalogue(own, covers)


def named_constraints(model: Model) -> dict[str, Constraint]:
    return _named(model.constraints)


def warn_of_repeated_loads(model: Model, factors: Float[Numbers, "combinations cases"]) -> None:
    """Warn of loads that act in every case by default, and so repeat in a sum of the cases."""
    multipliers = known(model.load_multipliers)
    cases, sets = multipliers.shape
    if np.array_equal(multipliers, np.eye(cases) if sets > 1 else np.ones((cases, 1))):
        warn_of(doubt for doubt in _doubts(model, model.elements, factors) if ACTS_TWICE in doubt)


def _doubts(model: Model, groups: tuple[ElementGroup, ...], multipliers: Numbers) -> Iterator[str]:
    fixed, prescribed = model.fixed.value, prescribed_by(model.constraints, len(model.fixed))
    setting = Setting(
        known(model.coordinates),
        known(model.temperatures),
        fixed | prescribed,
        known(multipliers),
        fixed & ~prescribed,
    )
    yield from group_doubts(_named(groups), setting, model.names)
    if not model.constraints:  # which may be there to close the gaps
        yield from gap_doubts(_named(groups), model.names)
    for name, constraint in named_constraints(model).items():
        if (sides := jax.tree.map(known, constraint).sides()) is not None:
            yield from motion_doubts(name, sides, setting)


def _named(parts: tuple[Part, ...]) -> dict[str, Part]:
    return {f"{part.kind}{position}": part for position, part in enumerate(parts, 1)}


def _per_direction(array: np.ndarray, nodes: int, name: str) -> Fixed:
    return Fixed(broadcast(array[:, None] if array.ndim == 1 else array, (nodes, 6), name))


def _supports(fixed: Numbers, nodes: int) -> tuple[np.ndarray, Fixed]:
    """The flags as they were given, and for every node and direction."""
    try:
        flags = integers(fixed, "fixed", bool)
        return flags, _per_direction(flags, nodes, "fixed")
    except ModelError as error:
        raise ModelError(
            f"{error}. Give one flag for each node, or six; to fix nodes by index, use "
            "fixed=np.isin(np.arange(nodes), indices)"
        ) from None


def _check_masters(masters: np.ndarray, fixed: np.ndarray, names: Names) -> None:
    problems = {
        "follows a master that does not exist": (masters < -1) | (masters >= len(masters)),
        "is both fixed and slaved": fixed & (masters >= 0),
    }
    for problem, found in problems.items():
        if found.any():
            node, direction = np.argwhere(found)[0]
            raise ModelError(f"{names.node(node)} {problem} in direction {DIRECTIONS[direction]}")


def _check_nodes(name: str, group: ElementGroup, count: int, names: Names) -> None:
    required = np.arange(group.connectivity.shape[1]) < group.node_counts[0]
    lowest = {field: -1 for field, spec in inputs(group).items() if spec.role == "node"}
    for field, least in {"connectivity": np.where(required, 0, -1), **lowest}.items():
        nodes = getattr(group, field).value
        missing = np.argwhere((nodes < least) | (nodes >= count))
        if len(missing):
            raise ModelError(
                f"{names.element(name, missing[0, 0])}: {field} holds node index "
                f"{nodes[tuple(missing[0])]}, but the indices run from 0 to {count - 1}"
            )


def _case_names(given: Iterable[str], cases: int) -> tuple[str, ...]:
    if isinstance(given, set | frozenset):
        raise ModelError("case_names is a set, which has no order: give a list")
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    for position, name in enumerate(names):
        if not isinstance(name, str) or not name.strip():
            raise ModelError(f'case_names holds {name!r}: give each case a name, such as "wind"')
        if name in names[:position]:
            raise ModelError(f"case_names holds {name!r} twice: give each case its own name")
    if names and len(names) != cases:
        raise ModelError(
            f"case_names has {len(names)} for {cases} load cases: give one name for each case of "
            "nodal_loads, which is a row of load_multipliers"
        )
    return tuple(map(str, names))


def _multipliers(given: Numbers, cases: int, parts: Iterable[ElementGroup | Constraint]) -> Array:
    counts = {part.load_sets() for part in parts} - {1}
    if given is None:
        given = np.eye(max(counts)) if counts else np.ones((cases, 1))
    multipliers = reals(given, "load_multipliers")
    if multipliers.ndim != 2 or counts - {multipliers.shape[1]}:
        raise ModelError(
            f"load_multipliers has shape {multipliers.shape}: it must be (cases, sets), and "
            f"every group must have one load set or that many, not {sorted(counts or {1})}"
        )
    return multipliers
