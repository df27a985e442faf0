"""Floors that are rigid in their own planes, as a constraint."""

import equinox as eqx
import numpy as np

from sap4jax.analysis.runtime.arguments import check_model
from sap4jax.analysis.seismic.levels import Elevation, Pairs, axis_of, site_of
from sap4jax.arrays import ArrayLike, Fixed, Numbers, replaced
from sap4jax.constraints.base import NONE, Constraint, Indices, Site, nominal
from sap4jax.constraints.inputs import node_list
from sap4jax.constraints.resolution import Resolution
from sap4jax.constraints.rigid_body import RigidBody
from sap4jax.errors import ModelError
from sap4jax.model import Model, named_constraints


class RigidFloors(RigidBody):
    """Nodes that follow one node of their floor in its plane, and about its normal.

    That node's other two rotations are only those of its own members. It does not tilt the floor,
    so it does not matter which node it is.
    """

    up: int = eqx.field(static=True)
    """The vertical axis."""
    levels: Fixed
    """These floors' levels, and those of the model's earlier floors."""
    storeys: Fixed
    """The `Pairs` between those levels."""

    kind = "rigid_floors"

    def __init__(
        self, leaders: Indices, nodes: Indices, up: int, levels: np.ndarray, storeys: Pairs
    ) -> None:
        is_up = np.arange(3) == up
        super().__init__(leaders, nodes, np.append(~is_up, is_up))
        self.up, self.levels, self.storeys = up, Fixed(levels), Fixed(storeys)

    def _vectors(
        self, coordinates: Numbers, which: Indices, directions: Indices
    ) -> tuple[Numbers, Numbers]:
        """The arms lie in the floor, even to a node that is a little off its level."""
        along, arms = super()._vectors(coordinates, which, directions)
        return along, arms * (np.arange(3) != self.up)


def floors_of(model: Model) -> RigidFloors | None:
    """The last floors that the model was given. They know the storeys of all."""
    return next((one for one in model.constraints[::-1] if isinstance(one, RigidFloors)), None)


def known_storeys(model: Model) -> Pairs | None:
    """The storeys between the model's rigid floors, if it has any and each has a plumb line."""
    floors = floors_of(model)
    if floors is None or not len(floors.storeys) or floors.storeys.value.min() < 0:
        return None
    return floors.storeys.value


def rigid_floors(
    model: Model,
    levels: ArrayLike,
    *,
    vertical: str = "Z",
    nodes: ArrayLike | None = None,
    tolerance: float | None = None,
) -> Model:
    """A copy of a model whose floors are rigid in their own planes.

    All the nodes at a level move together horizontally, and turn together about the vertical.
    They stay free to rise and tilt. Masses and horizontal loads may be anywhere on a floor, even
    at nodes that no element touches. No node is added.

    Args:
        model: The building.
        levels: The height of each floor: its coordinate along the vertical.
        vertical: The axis that points up: "X", "Y" or "Z".
        nodes: The only nodes that may be joined, such as those of one of two towers. A node without
            elements that is fixed horizontally only orients a beam, and is left out. Any other
            support holds its whole floor.
        tolerance: How far from a level its nodes may be. By default, the model's height / 10,000.

    Returns:
        The model with one more constraint. `storey_drifts` then knows its storeys.

    Example:
        ```python
        tower = sx.read_deck(sx.example("tower"))[0].model
        levels = np.unique(tower.coordinates[:, 2])[1:]
        print(sx.rigid_floors(tower, levels).constraints[0].nodes.value)
        ```
    """
    check_model(model)
    up, site = axis_of(vertical), site_of(model)
    elevation = Elevation.of(model, up, tolerance)
    levels = elevation.checked(levels)
    # A fixed node without elements only orients a beam, and must not hold the floor.
    allowed = site.attached() | ~np.delete(site.fixed[:, :3], up, axis=1).any(axis=1)
    if nodes is not None:
        site.check_nodes("nodes", listed := node_list(nodes, "nodes"))
        allowed &= np.isin(np.arange(len(allowed)), listed)
    members = [np.flatnonzero(elevation.on(level) & allowed) for level in levels]
    leaders = [_leader(elevation, *floor) for floor in zip(levels, members, strict=True)]

    earlier = floors_of(model)
    if earlier is not None and earlier.up == up:
        levels = np.union1d(levels, earlier.levels.value)
        levels = levels[np.diff(levels, prepend=-np.inf) > 2 * elevation.tolerance]
    followed = np.repeat(leaders, list(map(len, members)))
    floors = RigidFloors(followed, np.concatenate(members), up, levels, elevation.storeys(levels))

    # Decks fix the rotations that bars and solids lack, which must not keep a floor from turning.
    fixed = site.fixed.copy()
    fixed[leaders, 3 + up] &= _with_references(site, model.constraints).turning()[leaders]
    site = _with_references(site._replace(fixed=fixed), (*model.constraints, floors))
    constraints = (*model.constraints, floors.placed(site, floors.kind))
    model = replaced(model, constraints=constraints, fixed=Fixed(fixed))
    with np.errstate(all="ignore"):
        massive = np.asarray(nominal(model.nodal_masses).any(axis=1))
        return replaced(model, resolution=Resolution(named_constraints(model), site, massive))


def _with_references(site: Site, constraints: tuple[Constraint, ...]) -> Site:
    return site._replace(references=np.concatenate([NONE, *(x.references() for x in constraints)]))


def _leader(elevation: Elevation, level: float, members: Indices) -> int:
    """The node of the structure that is nearest the middle of a floor, so that arms are short."""
    structural = members[elevation.structural[members]]
    if len(members) < 2 or not len(structural):
        raise ModelError(
            f"the floor at level {level:g} has nothing to join: it needs two nodes or more, one "
            "of them on an element"
        )
    places = elevation.plan[structural]
    return int(structural[np.linalg.norm(places - places.mean(axis=0), axis=1).argmin()])
