"""A cell in its natural coordinates."""

import dataclasses
import itertools
from typing import Self

import numpy as np
from jaxtyping import Float, Int

from sap4jax.cells.quadrature import Rule, product, simplex_rule
from sap4jax.cells.shapes import Shapes, shape_functions


@dataclasses.dataclass(frozen=True, repr=False)
class Cell:
    """A reference cell, such as `cells.TETRA`. Its nodes are its corners, then any on its edges.

    For a shape that is no product of simplices, such as a pyramid, subclass it and define `shapes`.

    Attributes:
        name: What meshio calls it.
        vtk_code: What VTK calls it.
        simplices: The dimensions of the lines, triangles or tetrahedra that it is the product
            of. A wedge is a triangle times a line, or (2, 1). Natural coordinates run from -1
            to 1 along a line, and from 0 to 1 in a triangle or a tetrahedron.
        corners: The natural coordinates of each corner.
        faces: The corners of each face, counter-clockwise as seen from outside.
        edges: The two corners that each further node lies midway between.

    Example:
        ```python
        cell = sx.extend.cells.TETRA10
        points, weights = cell.quadrature(2)
        values, slopes = cell.shapes(points)  # (8, 10) and (8, 3, 10)
        ```
    """

    name: str
    vtk_code: int
    simplices: tuple[int, ...]
    corners: tuple[tuple[int, ...], ...]
    faces: tuple[tuple[int, ...], ...] = ()
    edges: tuple[tuple[int, int], ...] = ()

    def __repr__(self) -> str:
        return f"Cell({self.name})"

    @property
    def dimension(self) -> int:
        return sum(self.simplices)

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return len(self.corners) + len(self.edges)

    @property
    def natural(self) -> Float[np.ndarray, "nodes axes"]:
        """The natural coordinates of the nodes."""
        corners = np.array(self.corners, float)
        return np.vstack([corners, *(corners[list(edge)].mean(axis=0) for edge in self.edges)])

    @property
    def sides(self) -> tuple[tuple[int, ...], ...]:
        """The corners of what bounds the cell: the faces of a solid, or the edges of a face."""
        if self.dimension == 2:
            return tuple(itertools.pairwise((*self.faces[0], 0)))
        return self.faces

    def shapes(self, points: Float[np.ndarray, "points axes"]) -> Shapes:
        """The shape functions at natural `points`. Each is 1 at its node and 0 at the others."""
        to_nodal = np.linalg.inv(shape_functions(self.natural, self.natural, self.simplices).values)
        values, slopes = shape_functions(self.natural, points, self.simplices)
        return Shapes(values @ to_nodal, slopes @ to_nodal)

    def quadrature(self, order: int) -> Rule:
        """A Gauss rule with `order` points along each axis. It is exact to degree 2 `order` - 1."""
        return product(*(simplex_rule(dimension, order) for dimension in self.simplices))

    def extrapolation(
        self, rule: Rule, targets: Float[np.ndarray, "targets axes"] | None = None
    ) -> Float[np.ndarray, "targets points"]:
        """The matrix that carries values from the points of `rule` to `targets`, or to the nodes.

        It is a least-squares fit of the richest functions that the points determine: those of all
        the cell's nodes, those of its corners, a plane or a constant.
        """
        points = np.vstack([rule.points, self.natural if targets is None else targets])
        nodal = self.shapes(points).values
        varying = np.ptp(rule.points, axis=0) > 1e-9
        linear = np.column_stack([np.ones(len(points)), points[:, varying]])
        count, weights = len(rule.points), np.sqrt(np.abs(rule.weights))
        functions = next(
            values
            for values in (nodal, self.linear().shapes(points).values, linear, linear[:, :1])
            if np.linalg.matrix_rank(values[:count]) == values.shape[1]
        )
        return functions[count:] @ np.linalg.pinv(weights[:, None] * functions[:count]) * weights

    def rings(self) -> Int[np.ndarray, "faces 8"]:
        """The nodes around each face: corner, mid-side, corner and so on, with -1 for none."""
        middles = {frozenset(edge): node for node, edge in enumerate(self.edges, len(self.corners))}
        rings = np.full((len(self.faces), 8), -1)
        for ring, face in zip(rings, self.faces, strict=True):
            for side, ends in enumerate(itertools.pairwise(face + face[:1])):
                ring[2 * side : 2 * side + 2] = ends[0], middles.get(frozenset(ends), -1)
        return rings

    def linear(self) -> Self:
        """The geometry and the shape functions of this cell's corners alone."""
        return dataclasses.replace(self, edges=())

    def quadratic(self, vtk_code: int, *paths: tuple[int, ...]) -> Self:
        """This cell with one more node on each edge, numbered along `paths` through its corners."""
        edges = tuple(edge for path in paths for edge in itertools.pairwise(path))
        name = f"{self.name}{self.nodes + len(edges)}"
        return dataclasses.replace(self, name=name, vtk_code=vtk_code, edges=edges)
