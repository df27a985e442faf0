"""The isoparametric hexahedron."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from sap4jax import cells
from sap4jax.elements.base import STRESSES_IN_SPACE, Matrices, Nodes, State
from sap4jax.elements.fields import OptionalValues, per_element
from sap4jax.elements.kernels.condensation import condensed
from sap4jax.elements.kernels.continuum import Elasticity
from sap4jax.elements.kernels.isoparametric.points import Points
from sap4jax.elements.kernels.isoparametric.reduced import Reducible
from sap4jax.elements.kernels.jacobian import mapping, mode_gradients
from sap4jax.elements.kernels.stress_field import StressField
from sap4jax.errors import ModelError
from sap4jax.numerics import invert

_NODAL = 24  # the unknowns of a hexahedron that come before its incompatible modes


class Hexahedron(Reducible):
    """Hexahedra with 8 or 20 nodes.

    ```text
          8------15------7      Faces
        16|            14|      1: 1-2-3-4
        / 20           / 19     2: 5-8-7-6
       5------13------6  |      3: 1-5-6-2
       |  |           |  |      4: 2-6-7-3
      17  4------11--18--3      5: 3-7-8-4
       | 12           | 10      6: 4-8-5-1
       |/             |/
       1-------9------2
    ```

    The material, the loads, the stresses and the arguments that are not listed here are those of a
    `Tetrahedron`.

    Args:
        connectivity: (elements, 8 or 20), node indices from 0, in the order of the diagram.
        pressure: (elements, 6) or (elements, sets, 6), on each face, positive into the element.
        integration: "full" or "reduced". With 20 nodes those are 27 and 8 points. With 8 nodes they
            are 8 points, and one point with hourglass control.
        incompatible_modes: Add the modes with which a fully integrated element of 8 nodes bends
            well.

    Example:
        ```python
        part = sx.Hexahedron(
            [range(20)], integration="reduced", youngs_modulus=2e5, poissons_ratio=0.3
        )
        ```
    """

    pressure: OptionalValues = per_element("sets", 6, default=None)
    incompatible_modes: bool = eqx.field(default=False, kw_only=True, static=True)

    cells = (cells.HEXAHEDRON, cells.HEXAHEDRON20)
    components = STRESSES_IN_SPACE
    floats_freely = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.incompatible_modes and (self.integration != "full" or self.kernel_keys().any()):
            raise ModelError(
                'hexahedron incompatible_modes are for 8 nodes with integration="full" alone'
            )

    def _points(self, nodes: Nodes) -> Points:
        """The gradients of any incompatible modes follow those of the nodes."""
        points = super()._points(nodes)
        if not self.incompatible_modes:
            return points
        natural = np.vstack([np.zeros(3), self._scheme().rule.points])
        mapped = mapping(self._cell().shapes(natural).slopes, self._shape(nodes))
        modes = mode_gradients(mapped, natural)[1:]
        return points._replace(gradients=jnp.concatenate([points.gradients, modes], axis=2))

    def _integrals(
        self, nodes: Nodes, points: Points, law: Elasticity, outputs: np.ndarray
    ) -> Matrices:
        matrices = super()._integrals(nodes, points, law, outputs)
        return condensed(matrices, _NODAL) if self.incompatible_modes else matrices

    def _stress_field(self, nodes: Nodes, state: State) -> StressField:
        if not self.incompatible_modes:
            return super()._stress_field(nodes, state)
        points = self._points(nodes)
        law = self._laws(nodes, points)
        coupling, own = jnp.split(points.stiffness(law)[_NODAL:], [_NODAL], axis=1)
        heat = jnp.sum(state.shares * self.thermal_factor) * points.forces(law.thermal)[_NODAL:]
        flexibility = invert(own)
        follows = -flexibility @ coupling
        motion = jnp.concatenate([state.motion, follows @ state.motion - flexibility @ heat])
        return super()._stress_field(nodes, state._replace(motion=motion))._replace(follows=follows)
