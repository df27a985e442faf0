"""The supports and constraints of a model."""

from typing import Any, NamedTuple

import numpy as np

from sap4jax.cells import BY_NAME
from sap4jax.constraints.base import Constraint
from sap4jax.constraints.coupling import Coupling
from sap4jax.constraints.equation import Equation
from sap4jax.constraints.prescribed import Prescribed
from sap4jax.constraints.rigid_body import RigidBody
from sap4jax.constraints.tie import Tie
from sap4jax.readers.indices import distinct, members_by_key
from sap4jax.readers.keywords.mesh import KeywordMesh
from sap4jax.readers.keywords.mesh.axes import CoordinateSystem
from sap4jax.readers.keywords.mesh.element_types import ElementType
from sap4jax.readers.keywords.model_data import ModelData
from sap4jax.readers.keywords.model_data.constraints import Link
from sap4jax.readers.keywords.model_data.surfaces import FIRST_EDGE, SIDES, SurfaceSet
from sap4jax.readers.keywords.steps import StepLoads
from sap4jax.readers.keywords.steps.nodal import NOT_FROZEN

_FACES = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8"}
_EDGES = {2: "line", 3: "line3"}


class ModelSupports(NamedTuple):
    """The supports of a step, in the forms that a `Model` takes."""

    fixed: np.ndarray
    frozen: dict[int, Prescribed]
    """Those whose values are the results of an earlier step, by that step."""
    others: list[Prescribed]


def supports(structure: ModelData, cases: list[StepLoads]) -> ModelSupports:
    """A support that does not move is `fixed`, if it is in global axes or holds all three axes.

    Every other support becomes a `Prescribed` constraint.
    """
    transforms = structure.constraints.transforms
    held, frozen = cases[0].supports.held, cases[0].supports.frozen
    motions = np.stack([case.supports.motions for case in cases], axis=1)
    still = (held & ~motions.any(axis=1) & (frozen == NOT_FROZEN)).reshape(-1, 2, 3)
    is_global = transforms.chosen < 0
    fixed = (still & (is_global[:, None, None] | still.all(axis=2, keepdims=True))).reshape(-1, 6)

    by_step = {}
    for step in np.unique(frozen[frozen != NOT_FROZEN]).tolist():
        nodes = np.flatnonzero((frozen == step).any(axis=1))
        own, flags = transforms.axes_at(nodes)[:, :2], frozen[nodes] == step
        by_step[step] = Prescribed(nodes, flags, np.zeros((len(nodes), 1, 6)), axes=own)

    flags, others = held & ~fixed & (frozen == NOT_FROZEN), []
    rest = np.flatnonzero(flags.any(axis=1))
    for index, some in members_by_key(transforms.chosen[rest]):
        nodes = rest[some]
        values = motions[nodes] if motions[nodes].any() else None
        system = transforms.systems[index] if index >= 0 else None
        local = _axes(system, transforms.coordinates[nodes])
        others.append(Prescribed(nodes, flags[nodes], values, **local))
    return ModelSupports(fixed, by_step, others)


def _axes(system: CoordinateSystem | None, points: np.ndarray) -> dict[str, Any]:
    """Cylindrical axes follow the coordinates, unless they are turned or a node is on the axis."""
    if system is None:
        return {}
    if system.centre is None:
        return {"axes": system.at(points[:1])[0, :2]}
    if np.array_equal(system.turn, np.eye(3)) and not system.on_axis(points).any():
        return {"cylinder": system.two_points()}
    return {"axes": system.at(points)[:, :2]}


def joints(structure: ModelData) -> list[Constraint]:
    """The constraints that all steps have. Those of one kind are joined where they can be."""
    mesh, given = structure.mesh, structure.constraints
    found: list[Constraint] = []
    if equations := [terms for terms in given.equations if len(terms.nodes)]:
        counts = [np.unique(terms.equations, return_counts=True)[1] for terms in equations]
        nodes = np.concatenate([terms.nodes for terms in equations])
        directions = np.concatenate([terms.directions for terms in equations])
        coefficients = np.concatenate([terms.coefficients for terms in equations])
        found.append(Equation(nodes, directions, coefficients, counts=np.concatenate(counts)))
    plain = []
    for link in given.links:
        nodes = _nodes(mesh, link.members)
        reference = nodes[0] if link.reference is None else link.reference
        if link.kind != "rigid":
            found.append(_coupling(link, reference, mesh))
        elif link.system is None and link.rotation_node is None:
            directions = np.tile(link.directions, (len(nodes), 1))
            plain.append((np.full(len(nodes), reference), nodes, directions))
        else:
            local = _axes(link.system, mesh.coordinates[nodes])
            spare = link.rotation_node
            found.append(RigidBody(reference, nodes, link.directions, rotation_node=spare, **local))
    if plain:
        found.append(RigidBody(*map(np.concatenate, zip(*plain, strict=True))))
    for slaves, masters, tolerance in given.ties:
        found.append(Tie(_nodes(mesh, slaves), _faces(mesh, masters), tolerance=tolerance))
    return found


def _coupling(link: Link, reference: int, mesh: KeywordMesh) -> Coupling:
    options = _axes(link.system, mesh.coordinates[[reference]])
    if len(link.members.elements):
        options["faces"] = _faces(mesh, link.members)
    else:
        options |= {"nodes": link.members.nodes, "weights": link.members.weights}
    return Coupling(reference, directions=link.directions, lever=link.kind != "mean", **options)


def _nodes(mesh: KeywordMesh, surface: SurfaceSet) -> np.ndarray:
    on_faces = (rows.ravel() for rows in _faces(mesh, surface).values())
    return distinct(np.concatenate([surface.nodes, *on_faces]))


def _faces(mesh: KeywordMesh, surface: SurfaceSet) -> dict[str, np.ndarray]:
    parts: dict[str, list[np.ndarray]] = {}
    for key, some in members_by_key(mesh.kinds[surface.elements] * SIDES + surface.sides):
        cell, columns = _side(mesh.types[key // SIDES], key % SIDES)
        parts.setdefault(cell, []).append(mesh.connectivity[surface.elements[some]][:, columns])
    return {cell: np.concatenate(rows) for cell, rows in parts.items()}


def _side(kind: ElementType, side: int) -> tuple[str, list[int]]:
    """The cell of one side, and its nodes within the element: the corners first."""
    if kind.family == "solid":
        ring = BY_NAME[kind.cell].rings()[side]
        columns = [node for node in (*ring[::2], *ring[1::2]) if node >= 0]
        return _FACES[len(columns)], columns
    edge = side - FIRST_EDGE * (kind.family == "shell")
    if edge < 0:
        return kind.cell, list(range(kind.nodes))
    columns = [edge, (edge + 1) % kind.corners]
    if kind.nodes > kind.corners:
        columns.append(kind.corners + edge)
    return _EDGES[len(columns)], columns
