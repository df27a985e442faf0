"""Where each cell is integrated, and what its shape functions are there. All of it is NumPy.

The rules are the usual ones, which CalculiX has too.
"""

import functools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from sap4jax import cells
from sap4jax.cells import Cell
from sap4jax.cells.quadrature import Rule, product, symmetric_rule
from sap4jax.cells.shapes import Shapes

# The order of the full rule and of the reduced one, on each of a cell's `simplices`.
_ORDERS = {
    cells.TRIANGLE: ((1,), (1,)),
    cells.TRIANGLE6: ((2,), (2,)),
    cells.QUAD: ((2, 2), (1, 1)),
    cells.QUAD8: ((3, 3), (2, 2)),
    cells.TETRA: ((1,), (1,)),
    cells.TETRA10: ((2,), (2,)),
    cells.WEDGE: ((2, 2), (1, 2)),
    cells.WEDGE15: ((2, 3), (2, 3)),
    cells.HEXAHEDRON: ((2, 2, 2), (1, 1, 1)),
    cells.HEXAHEDRON20: ((3, 3, 3), (2, 2, 2)),
}
_SIDE_CELLS = {2: cells.LINE, 3: cells.TRIANGLE, 4: cells.QUAD}


class SidePoints(NamedTuple):
    """The integration points of all the sides of a cell."""

    sides: Int[np.ndarray, " points"]
    """The side that each point is on."""
    shapes: Shapes
    normals: Float[np.ndarray, "points axes"]
    """Outwards in natural coordinates, and as long as the area that the point stands for."""


class IntegrationScheme(NamedTuple):
    """One way to integrate a cell. The matrices turn values at some places into those at others."""

    rule: Rule
    surface: SidePoints
    temperatures: Float[np.ndarray, "points nodes"]
    """From the nodes to the points. They vary no more than the strains can, or else an element
    that is free to expand would be stressed."""
    to_nodes: Float[np.ndarray, "nodes points"]
    to_centre: Float[np.ndarray, "1 points"]


@functools.cache
def scheme(cell: Cell, reduced: bool) -> IntegrationScheme:
    orders, fewest = _ORDERS[cell][reduced], _ORDERS[cell][1]
    rule, coarse = _rule(cell, orders), _rule(cell, fewest)
    temperatures = cell.shapes(coarse.points).values
    if orders != fewest:
        temperatures = cell.extrapolation(coarse, rule.points) @ temperatures
    alike = rule._replace(weights=np.ones(len(rule.points)))  # as in the fit of CalculiX
    return IntegrationScheme(
        rule=rule,
        # An edge takes one point more, since the radius of a ring varies along it.
        surface=_surface(cell, max(orders) + (cell.dimension == 2)),
        temperatures=temperatures,
        to_nodes=cell.extrapolation(alike),
        to_centre=cell.extrapolation(alike, np.mean(cell.corners, axis=0, keepdims=True)),
    )


def _rule(cell: Cell, orders: tuple[int, ...]) -> Rule:
    return product(*map(symmetric_rule, cell.simplices, orders))


def _surface(cell: Cell, order: int) -> SidePoints:
    sides, points, normals = [], [], []
    for number, corners in enumerate(cell.sides):
        side, places = _SIDE_CELLS[len(corners)], cell.natural[list(corners)]
        rule = _rule(side, (order,) * len(side.simplices))
        values, slopes = side.shapes(rule.points)
        along = slopes[0] @ places
        normal = np.cross(*along) if side.dimension == 2 else along[0, ::-1] * (1, -1)
        sides += [number] * len(values)
        points.append(values @ places)
        normals.append(np.outer(rule.weights, normal))
    return SidePoints(np.array(sides), cell.shapes(np.vstack(points)), np.vstack(normals))
