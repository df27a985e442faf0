"""Tetrahedra, wedges and hexahedra."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from sap4jax import cells
from sap4jax.elements.base import STRESSES_IN_SPACE, Matrices, Nodes, State
from sap4jax.elements.fields import OptionalValues, per_element
from sap4jax.elements.kernels.condensation import condensed
from sap4jax.elements.kernels.continuum import Elasticity
from sap4jax.elements.kernels.isoparametric.group import Isoparametric
from sap4jax.elements.kernels.isoparametric.points import Points
from sap4jax.elements.kernels.isoparametric.reduced import Reducible
from sap4jax.elements.kernels.jacobian import mapping, mode_gradients
from sap4jax.elements.kernels.stress_field import StressField
from sap4jax.errors import ModelError
from sap4jax.numerics import invert

_MIRRORED_WEDGE = [0, 2, 1, 3, 5, 4, 8, 7, 6, 11, 10, 9, 12, 14, 13]
_NODAL = 24  # the unknowns of a hexahedron that come before its incompatible modes


class Tetrahedron(Isoparametric):
    """Tetrahedra with 4 or 10 nodes. Use 10: with 4 the strain is constant, and far too stiff.

    ```text
            4                 Mid-side nodes      Faces
          / | \\               5: 1-2    8: 1-4    1: 1-2-3
         8  9  10             6: 2-3    9: 2-4    2: 1-4-2
        /   |   \\             7: 3-1   10: 3-4    3: 2-4-3
       1- - | 7 -3                                4: 3-4-1
        `5  |  6'
          ` 2 '
    ```

    Nodes 1, 2 and 3 run counter-clockwise as seen from node 4. Each element reports the stresses
    xx, yy, zz, xy, yz and zx in global axes. One value may stand for all elements in any argument.

    Args:
        connectivity: (elements, 4 or 10), node indices from 0, in the order of the diagram. An
            element may have -1 for all its mid-side nodes.
        youngs_modulus: E1. Each material constant is (elements,), or (elements, points) for a
            table.
        youngs_modulus_2: E2, by default E1.
        youngs_modulus_3: E3, by default E1.
        poissons_ratio: nu12, the contraction along axis 1 under a stress along axis 2.
        poissons_ratio_13: nu13, by default nu12.
        poissons_ratio_23: nu23, by default nu12.
        major_ratios: Read nu12 as the contraction along axis 2 under a stress along axis 1, and
            the others likewise. Most data sheets do, and so do keyword files.
        shear_modulus: G12, by default E1 / (2 + 2 nu12).
        shear_modulus_13: G13, by default G12.
        shear_modulus_23: G23, by default G12.
        elasticity: (elements, 6, 6) or (elements, points, 6, 6), in place of all those constants.
            It turns the strains 11, 22, 33 and the shear angles 12, 23, 31 into stresses.
        thermal_expansion: The strain per degree along axis 1.
        thermal_expansion_2: The same along axis 2, by default that along axis 1.
        thermal_expansion_3: The same along axis 3, by default that along axis 1.
        thermal_expansion_12: Half the shear angle 12 per degree.
        thermal_expansion_23: Half the shear angle 23 per degree.
        thermal_expansion_13: Half the shear angle 13 per degree.
        table_temperatures: (elements, points), rising, if the material depends on temperature.
        table_length: (elements,), how many points of each table count. 0 means all.
        reference_temperature: (elements,), the temperature at which there is no thermal strain.
        initial_temperatures: (elements, 4 or 10), added to that at each node of the element.
        expansion_origin: (elements,), the temperature from which a table's expansions were
            measured, if it is another.
        material_axes: (elements, 2, 3), a vector along material axis 1 and one in the 1-2 plane. By
            default they are X and Y.
        cylinder_axis: (elements, 2, 3), two points on an axis. Material axes 1, 2 and 3 are then
            radial, tangential and axial.
        mass_density: (elements,), mass per volume.
        weight_density: (elements,), weight per volume.
        pressure: (elements, 4) or (elements, sets, 4), on each face, positive into the element.
            `Mesh.faces` finds the faces of a named set.
        gravity: (sets, 3), in units of g, such as `[0, 0, -1]`. It multiplies the weight.
        body_acceleration: (elements, sets, 3). It multiplies the mass.
        spin: (elements, sets, 3), an angular velocity, for a centrifugal load.
        spin_centre: (elements, sets, 3), a point on the axis of `spin`.
        thermal_factor: (sets,), the share of the thermal load in each load set.
        pressure_factor: (sets,), the share of the pressure in each load set.
        stress_points: Where a result's `stresses` are: at the "centre", or at the "corners".
        coarse_mass: Integrate the consistent mass at the points of the stiffness, as CalculiX does.
        allow_folds: Only warn of an element that is inverted at a node and at no integration point.

    Example:
        ```python
        part = sx.Tetrahedron([range(10)], youngs_modulus=2e5, poissons_ratio=0.3)
        ```
    """

    pressure: OptionalValues = per_element("sets", 4, default=None)

    cells = (cells.TETRA, cells.TETRA10)
    components = STRESSES_IN_SPACE
    floats_freely = True


class Wedge(Reducible):
    """Wedges with 6 or 15 nodes.

    ```text
       4----12----6           Mid-side nodes                  Faces
       |`10    11'|           7: 1-2   10: 4-5   13: 1-4      1: 1-2-3     4: 2-3-6-5
       |   ` 5 '  |           8: 2-3   11: 5-6   14: 2-5      2: 4-5-6     5: 3-1-4-6
      13     |    15          9: 3-1   12: 6-4   15: 3-6      3: 1-2-5-4
       |    14    |
       1- -9-|- - 3
        `7   |  8'
           ` 2 '
    ```

    Nodes 1, 2 and 3 run counter-clockwise as seen from the other end. The material, the loads, the
    stresses and the arguments that are not listed here are those of a `Tetrahedron`.

    Args:
        connectivity: (elements, 6 or 15), node indices from 0, in the order of the diagram.
        pressure: (elements, 5) or (elements, sets, 5), on each face, positive into the element.
        integration: "full", or "reduced" for two points in a wedge of 6 nodes, as in a C3D6.

    Example:
        ```python
        part = sx.Wedge([range(15)], youngs_modulus=2e5, poissons_ratio=0.3)
        ```
    """

    pressure: OptionalValues = per_element("sets", 5, default=None)

    cells = (cells.WEDGE, cells.WEDGE15)
    components = STRESSES_IN_SPACE
    floats_freely = True

    @classmethod
    def connectivity_of(cls, cells: np.ndarray, coordinates: np.ndarray) -> np.ndarray:
        """Formats differ in which way a wedge's triangles run, so all may need to be mirrored."""
        edges = coordinates[cells[:, 1:4]] - coordinates[cells[:, :1]]
        mirrored = np.all(np.linalg.det(edges) < 0)
        return cells[:, _MIRRORED_WEDGE[: cells.shape[1]]] if mirrored else cells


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
