"""Free-form deformation: a lattice of control points bends the space that a mesh lies in."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.interpolate import BSpline

from sap4jax.arrays import ArrayLike, broadcast, floats, integers, opaque
from sap4jax.errors import ModelError
from sap4jax.model import Model
from sap4jax.studies.design.regions import Region
from sap4jax.studies.optimize.shape.morphing import Morphing

_DEGREE = 3
_CLOSE = 1e-9


class FreeForm(Morphing):
    """A box of control points whose moves carry the nodes inside it along, by cubic B-splines.

    It suits changes to the overall shape of any model. Make it once, outside the objective.

    Args:
        model: The structure as it starts.
        counts: How many control points there are along X, Y and Z, or one number for all three.
            Along an axis in which the box is flat there is only one.
        box: (2, 3), its lowest and its highest corner. By default it holds the whole model. Nodes
            outside stay, and so do the control points on a side that cuts through the model.
        held: Nodes that stay, with every control point that bears on them. Give flags of shape
            (nodes,) or (nodes, 3), indices, a file's set name, or a function that takes the
            coordinates and returns flags. By default, nodes stay in the directions in which they
            are fixed, and nodes with a nodal load stay altogether. `False` holds none.

    Attributes:
        start: (*counts, 3) zeros. The unknowns are the moves of the control points, in this shape.
        points: (*counts, 3), where the control points are.
        safe_move: (3,) If no control point moves further than this along X, Y and Z, the space
            cannot fold. Larger moves need a constraint on `quality`.

    Example:
        ```python
        model = sx.read_deck(sx.example("ten-bar"))[0].model
        shape = sx.FreeForm(model, (3, 2, 1))
        print(shape.model(shape.start + shape.safe_move).coordinates)
        ```
    """

    def __init__(
        self,
        model: Model,
        counts: ArrayLike = 4,
        *,
        box: ArrayLike | None = None,
        held: Region | None = None,
    ) -> None:
        super().__init__(model)
        places = self._places
        low, high = _corners(box, places)
        close = _CLOSE * np.max(high - low)
        counts = broadcast(integers(counts, "counts"), (3,), "counts")
        if np.any(counts < 1):
            raise ModelError(f"counts must be at least 1, not {counts.tolist()}")
        counts = np.where(high - low > close, counts, 1)
        inside = np.all((places >= low - close) & (places <= high + close), axis=1)
        if not inside.any():
            raise ModelError("the box holds no node: give its lowest and its highest corner")
        bases, lines = zip(*map(_splines, places.T, low, high, counts), strict=True)
        self._bases = [basis * inside[:, None] for basis in bases]
        self.points = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
        self.start = np.zeros(self.points.shape)

        bearing = [(basis > _CLOSE).astype(float) for basis in self._bases]
        self._free = np.einsum("na,nb,nc,nd->abcd", *bearing, self._held(held), optimize=True) == 0
        for axis, along in enumerate(places.T):
            cuts = {0: along.min() < low[axis] - close, -1: along.max() > high[axis] + close}
            np.moveaxis(self._free, axis, 0)[[side for side in cuts if cuts[side]]] = False
        if not self._free.any():
            raise ModelError(
                "every control point is held: give more of them, or say with held which nodes stay"
            )
        # With such moves, each row of the motion's slopes sums to under one, in units of the gaps.
        gaps = np.array([np.diff(line).min(initial=np.inf) for line in lines])
        bent = max(int(np.sum(counts > 1)), 1)
        self.safe_move = 0.45 / bent * np.minimum(gaps, np.max(high - low))

    def __repr__(self) -> str:
        return f"FreeForm({' x '.join(map(str, self.start.shape[:3]))} control points)"

    def _motion(self, moves: Any) -> Float[Array, "nodes 3"]:
        return jnp.einsum("na,nb,nc,abcd->nd", *opaque(self._bases), moves * self._free)


def _corners(box: ArrayLike | None, places: np.ndarray) -> np.ndarray:
    corners = np.array([places.min(0), places.max(0)]) if box is None else floats(box, "box")
    if corners.shape != (2, 3) or not np.isfinite(corners).all() or np.any(corners[0] > corners[1]):
        raise ModelError("box must be the lowest corner and then the highest, each as X, Y and Z")
    return corners


def _splines(along: np.ndarray, low: float, high: float, count: int) -> tuple[Any, np.ndarray]:
    """Each control point's share in each node's motion, and its own place, along one axis."""
    if count == 1:
        return np.ones((len(along), 1)), np.array([(low + high) / 2])
    degree = min(_DEGREE, count - 1)
    knots = np.pad(np.linspace(low, high, count - degree + 1), degree, mode="edge")
    places = np.convolve(knots[1:-1], np.full(degree, 1 / degree), "valid")  # Greville abscissae
    return BSpline.design_matrix(np.clip(along, low, high), knots, degree).toarray(), places
