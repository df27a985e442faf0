"""The faces of the natural cube, and the loads and output points on it, for types 5 and 8.

Faces 1 to 6 lie at +1 and -1 on the first, second and third axis. Tables over the faces start
with an entry for "no face".
"""

from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from sap4jax.arrays import Numbers, floats, is_traced
from sap4jax.cells.quadrature import gauss
from sap4jax.cells.shapes import shape_functions
from sap4jax.elements.doubts import Doubts, Setting, absent, given, set_doubts
from sap4jax.elements.fields import checked
from sap4jax.errors import ModelError

FACE_CENTRES = np.vstack([np.zeros(3), np.kron(np.eye(3), [[1], [-1]])])
# The two natural axes along each face. Their cross product points along the third.
FACE_TANGENTS = np.eye(3)[np.repeat([[0, 1], [1, 2], [2, 0], [0, 1]], 2, axis=0)[1:]]

_RULE = gauss(4, 4)


class CubeFaces(NamedTuple):
    """Shape functions at the integration points of the faces, and their slopes along them."""

    values: Float[Numbers, "faces points nodes"]
    slopes: Float[Numbers, "faces points 2 nodes"]
    weights: Float[Numbers, "faces points"]
    """With the sign that turns the cross product of the tangents inwards."""

    @classmethod
    def of(cls, natural: Float[np.ndarray, "nodes 3"]) -> Self:
        points = FACE_CENTRES[:, None] + _RULE.points @ FACE_TANGENTS
        shapes = [shape_functions(natural, on_face) for on_face in points]
        values, slopes = map(np.stack, zip(*shapes, strict=True))
        weights = np.outer(-FACE_CENTRES.sum(axis=1), _RULE.weights)
        return cls(values, FACE_TANGENTS[:, None] @ slopes, weights)

    def pick(self, numbers: Int[Array, " sets"]) -> Self:
        return type(self)(*(jnp.asarray(table)[numbers] for table in self))

    def forces(
        self, pressures: Float[Array, "faces points"], coordinates: Float[Array, "nodes 3"]
    ) -> Float[Array, "faces nodes 3"]:
        """The consistent nodal forces of pressures that push into the element."""
        tangents = self.slopes @ coordinates
        normals = jnp.cross(tangents[:, :, 0], tangents[:, :, 1])
        return self.values.mT @ ((self.weights * pressures)[..., None] * normals)


def output_list(group: Any, name: str, allowed: range, meaning: str) -> Int[np.ndarray, "rows n"]:
    """One list of output points for all elements, or one for each, ended early by -1."""
    points = np.atleast_2d(checked(group, name, [-1, *allowed], meaning))
    if not points.size or np.any((points[:, :-1] < 0) & (points[:, 1:] >= 0)):
        raise ModelError(f"{group.kind} {name} needs a column, and may hold -1 only at the end")
    return points


def any_loaded(group: Any) -> bool:
    """Whether a `loaded_face` is named. If none is, a pressure would act nowhere and is refused."""
    if checked(group, "loaded_face", range(7), "1 to 6, or 0 for none").any():
        return True
    for name in ("pressure", "fluid_weight_density"):
        values = floats(getattr(group, name), f"{group.kind} {name}")
        if not is_traced(values) and values.any():
            raise ModelError(f"{group.kind} {name} needs a loaded_face, from 1 to 6, to act on")
    return False


def doubts(group: Any, setting: Setting, depths: Float[np.ndarray, "elements sets"]) -> Doubts:
    """`depths` says how far each element's lowest corner lies below the surface of its fluid."""
    faces, fluid = group.loaded_face.value, group.fluid_weight_density
    if not faces.any():
        return {}
    pressure = group.pressure.reshape(*faces.shape, -1)
    wetted = (faces > 0) & (np.abs(fluid) > 0)
    # Two load sets hold the same load if they agree in all of these, and in the face.
    loads = np.dstack([pressure, fluid, fluid * depths])
    loads = np.dstack([loads, faces * given(loads, axis=2)]) * (faces > 0)[..., None]
    factors = group.pressure_factor[:, None, None] * loads.swapaxes(0, 1)
    is_applied = setting.applies(group.pressure_factor)
    return {
        "has a loaded_face with nothing on it: give a pressure or a fluid_weight_density": (
            is_applied & absent(pressure[faces > 0]) & absent(fluid[faces > 0])
        ),
        "has a fluid that reaches none of its loaded elements: check where the surface is, and "
        "which way is down (-Y for a brick, fluid_down for a solid)": (
            is_applied & wetted.any() & np.all(depths[wetted] <= 0)
        ),
        **set_doubts(setting, "pressure", factors),
    }
