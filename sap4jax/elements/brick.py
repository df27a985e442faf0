"""Type 5: the isotropic eight-node brick with nine incompatible modes."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sap4jax.cells import HEXAHEDRON
from sap4jax.cells.quadrature import Rule, gauss
from sap4jax.cells.shapes import Shapes, shape_functions
from sap4jax.elements.base import Nodes
from sap4jax.elements.doubts import Doubts, Setting
from sap4jax.elements.fields import Values, checked, flag, per_element, variant
from sap4jax.elements.kernels import cube_faces
from sap4jax.elements.kernels.continuum import INVERTED, Continuum, Interior, is_inverted
from sap4jax.elements.kernels.cube_faces import FACE_CENTRES, FACE_TANGENTS, CubeFaces
from sap4jax.elements.kernels.points import IsotropicElasticity, Law, Points
from sap4jax.elements.kernels.tensors import NORMAL, rotation
from sap4jax.numerics import frame

CORNERS = HEXAHEDRON.natural[[1, 2, 3, 0, 5, 6, 7, 4]]  # the first is at (1, -1, -1)


class Brick(Continuum):
    """Isotropic eight-node hexahedra, with incompatible modes so that they bend well.

    ```text
        8-----------7        c
       /|          /|        |
      5-----------6 |        +--- b
      | |         | |       /
      | 4---------|-3      a
      |/          |/
      1-----------2
    ```

    Faces 1 to 6 lie at +a, -a, +b, -b, +c and -c. Each brick reports the stresses xx, yy, zz, xy,
    yz and zx at each of its `stress_faces`. One value may stand for all elements in any argument.

    Args:
        connectivity: (elements, 8), node indices from 0, in the order of the diagram.
        youngs_modulus: (elements,).
        poissons_ratio: (elements,).
        thermal_expansion: (elements,), strain per degree.
        integration_order: (elements,), 2, 3 or 4 Gauss points along each axis.
        loaded_face: (elements, sets), the face that is loaded, from 1 to 6, or 0 for none.
        pressure: (elements, sets), on that face, positive into the element.
        fluid_weight_density: (elements, sets), the weight per volume of a fluid on that face.
        fluid_level: (elements, sets), the Y of the fluid's surface.
        stress_faces: (outputs,) or (elements, outputs), ended early by -1. 0 is the centroid, which
            reports in global axes. A face reports in axes of its own.
        mass_density: (elements,), mass per volume.
        weight_density: (elements,), weight per volume.
        reference_temperature: (elements,), the temperature at which there is no thermal strain.
        gravity: (sets, 3), in units of g, such as `[0, 0, -1]`. It multiplies the weight.
        thermal_factor: (sets,), the share of the thermal load in each load set.
        pressure_factor: (sets,), the share of the pressure in each load set.
        body_acceleration: (elements, sets, 3). The elements are loaded by their mass times this.
        spin: (elements, sets, 3), an angular velocity, for a centrifugal load.
        spin_centre: (elements, sets, 3), a point on the axis of `spin`. By default, the origin.

    Example:
        ```python
        block = sx.Brick([range(8)], youngs_modulus=30e9, poissons_ratio=0.2)
        ```
    """

    youngs_modulus: Values = per_element()
    poissons_ratio: Values = per_element()
    thermal_expansion: Values = per_element(default=0.0)
    integration_order: Values = variant(default=2)
    loaded_face: Values = flag("sets", default=0)
    pressure: Values = per_element("sets", default=0.0)
    fluid_weight_density: Values = per_element("sets", default=0.0)
    fluid_level: Values = per_element("sets", default=0.0)
    stress_faces: Values = flag("outputs", default=0)
    _any_loaded: Values = variant(default=False, init=False)
    _any_face_output: Values = variant(default=False, init=False)

    cells = (HEXAHEDRON,)
    floats_freely = True

    def __post_init__(self) -> None:
        checked(self, "integration_order", range(2, 5), "2, 3 or 4")
        self._any_loaded = cube_faces.any_loaded(self)
        self.stress_faces = cube_faces.output_list(self, "stress_faces", range(7), "from 0 to 6")
        self._any_face_output = np.any(self.stress_faces > 0)
        super().__post_init__()

    def doubts(self, setting: Setting) -> Doubts:
        lowest = setting.coordinates[self.connectivity.value, 1].min(axis=1, keepdims=True)
        return super().doubts(setting) | cube_faces.doubts(self, setting, self.fluid_level - lowest)

    def stress_counts(self) -> np.ndarray:
        return 6 * np.sum(self.stress_faces.value >= 0, axis=1)

    def faults(self, nodes: Nodes) -> dict[str, Array]:
        rule, ratio = self._rule(), self.poissons_ratio
        centre, points = self._outputs_and_points(nodes, FACE_CENTRES[:1])
        determinants = jnp.append(centre.determinants, points.determinants)
        return {
            INVERTED: is_inverted(determinants, self._shape(nodes), rule),
            "has a Young's modulus that is not positive": self.youngs_modulus <= 0,
            "has a Poisson's ratio that is not between -1 and 0.5": (ratio <= -1) | (ratio >= 0.5),
            "has a negative mass density": self.mass_density < 0,
        }

    def _has_modes(self) -> bool:
        return True

    def _shapes(self, natural: np.ndarray) -> Shapes:
        return shape_functions(CORNERS, natural)

    def _rule(self, least_order: int = 2) -> Rule:
        return gauss(*[max(self.integration_order, least_order)] * 3)

    def _to_nodes(self) -> np.ndarray:
        return HEXAHEDRON.extrapolation(self._rule(), CORNERS)

    def _laws(self, nodes: Nodes, points: Points) -> Law:
        """The whole element takes the mean of its nodes' temperatures."""
        modulus, ratio = self.youngs_modulus, self.poissons_ratio
        shear = modulus / (2 + 2 * ratio)
        warming = nodes.temperatures[self.connectivity].mean() - self.reference_temperature
        locked = -modulus / (1 - 2 * ratio) * self.thermal_expansion * warming
        return IsotropicElasticity(2 * shear * ratio / (1 - 2 * ratio), shear, locked * NORMAL)

    def _interior(self, nodes: Nodes) -> Interior:
        centres = FACE_CENTRES if self._any_face_output else FACE_CENTRES[:1]
        outputs, points = self._outputs_and_points(nodes, centres)
        law, count = self._laws(nodes, points), len(self.stress_faces)
        initial = jnp.tile(law.thermal, (count, 1))  # a pressure, which is the same in any axes
        if not self._any_face_output:  # the modes have no strain at the centroid
            stresses = jnp.concatenate([law.stress_matrix(outputs.strains())] * count)
            return Interior(points, law, stresses, initial)
        faces = outputs.uncollapsed(self.stress_faces)
        slopes = FACE_TANGENTS @ self._shapes(FACE_CENTRES).slopes
        tangents = jnp.asarray(slopes)[faces] @ self._shape(nodes)
        tangents = jnp.where(faces[:, None, None] > 0, tangents, np.eye(2, 3))
        turns = jax.vmap(lambda pair: rotation(frame(*pair)))(tangents)
        stresses = turns @ law.stress_matrix(outputs.with_modes().at(faces).strains())
        return Interior(points, law, stresses, initial)

    def _pressure_loads(self, nodes: Nodes) -> Array | None:
        if not self._any_loaded:
            return None
        faces = CubeFaces.of(CORNERS).pick(self.loaded_face)
        depths = self.fluid_level[:, None] - faces.values @ nodes.coordinates[self.connectivity, 1]
        fluid = self.fluid_weight_density[:, None] * jnp.maximum(depths, 0)
        return faces.forces(self.pressure[:, None] + fluid, self._shape(nodes))
