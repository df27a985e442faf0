"""Type 5: the isotropic eight-node brick with nine incompatible modes."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.cells import HEXAHEDRON
from sap4jax.cells.quadrature import gauss
from sap4jax.cells.shapes import shape_functions
from sap4jax.elements.base import STRESSES_IN_SPACE, Matrices, Nodes, State
from sap4jax.elements.fields import Values, flag, per_element, variant
from sap4jax.elements.kernels.continuum import DEGENERATE, Continuum, Samples
from sap4jax.elements.kernels.cube_faces import (
    FACE_CENTRES,
    FACE_TANGENTS,
    INVERTED,
    CubeFaces,
    check_load_has_face,
    face_doubts,
    is_inverted,
)
from sap4jax.elements.kernels.input_warnings import Doubts, Setting
from sap4jax.elements.kernels.jacobian import Mapping, mapping, mode_gradients
from sap4jax.elements.kernels.stress_field import Stressed, StressField, extrapolation, strains_of
from sap4jax.elements.kernels.tensors import rotation, strain_matrix
from sap4jax.numerics import frame, invert

CORNERS = HEXAHEDRON.natural[[1, 2, 3, 0, 5, 6, 7, 4]]  # the first is at (1, -1, -1)

_NORMAL = np.array([1, 1, 1, 0, 0, 0])


class Brick(Continuum, Stressed):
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
    components = STRESSES_IN_SPACE
    floats_freely = True

    def __post_init__(self) -> None:
        self._checked("integration_order", range(2, 5), "2, 3 or 4")
        self._any_loaded = self._checked("loaded_face", range(7), "1 to 6, or 0 for none").any()
        check_load_has_face(self)
        self.stress_faces = self._output_list("stress_faces", range(7), "from 0 to 6")
        self._any_face_output = np.any(self.stress_faces > 0)
        super().__post_init__()

    def doubts(self, setting: Setting) -> Doubts:
        lowest = setting.coordinates[self.connectivity.value, 1].min(axis=1, keepdims=True)
        return super().doubts(setting) | face_doubts(self, setting, self.fluid_level - lowest)

    def stress_counts(self) -> np.ndarray:
        return 6 * np.sum(self.stress_faces.value >= 0, axis=1)

    def matrices(self, nodes: Nodes) -> Matrices:
        points, weights = self._points(), gauss(*[self.integration_order] * 3).weights
        shapes, outputs = shape_functions(CORNERS, points), len(points) - len(weights)
        mapped = mapping(shapes.slopes, self._local_coordinates(nodes))
        nodal, modes = mapped.gradients(shapes.slopes), mode_gradients(mapped, points)
        volumes = mapped.determinant[outputs:] * weights
        of_nodes = volumes[:, None, None] * nodal[outputs:]
        coupling, follows = self._condensed(of_nodes, modes[outputs:], volumes)

        # A uniform stress does no work on the modes, so they take no thermal load.
        locked = self._locked_stress(nodes)
        loads = self._gravity_loads(Samples(shapes.values[outputs:], volumes))
        loads -= locked[:, None, None] * of_nodes.sum(axis=0).T
        if self._any_loaded:
            loads += self._face_loads(nodes)
        gradients = jnp.concatenate([nodal[:outputs], modes[:outputs]], axis=2)
        stresses = self._stress_matrix(nodes, mapped, gradients, follows)
        return Matrices(
            stiffness=self._stiffness(of_nodes, nodal[outputs:]) + coupling @ follows,
            loads=loads.reshape(-1, 24),
            stress_matrix=stresses.reshape(-1, 24),
            initial_stresses=locked[:, None] * np.tile(_NORMAL, len(self.stress_faces)),
        )

    def faults(self, nodes: Nodes) -> dict[str, Array]:
        corners, ratio = self._local_coordinates(nodes), self.poissons_ratio
        determinants = mapping(shape_functions(CORNERS, self._points()).slopes, corners).determinant
        inside = np.abs(self._points()).max(axis=1) < 1
        return {
            INVERTED: is_inverted(jnp.where(inside, determinants, jnp.inf), corners),
            "has a Young's modulus that is not positive": self.youngs_modulus <= 0,
            "has a Poisson's ratio that is not between -1 and 0.5": (ratio <= -1) | (ratio >= 0.5),
            "has a negative mass density": self.mass_density < 0,
        }

    def _stress_field(self, nodes: Nodes, state: State) -> StressField:
        rule = gauss(*[self.integration_order] * 3)
        points = np.concatenate([FACE_CENTRES[:1], rule.points])
        slopes = shape_functions(CORNERS, points).slopes
        mapped = mapping(slopes, self._local_coordinates(nodes))
        nodal, modes = mapped.gradients(slopes)[1:], mode_gradients(mapped, points)[1:]
        volumes = mapped.determinant[1:] * rule.weights
        follows = self._condensed(volumes[:, None, None] * nodal, modes, volumes)[1]

        gradients = jnp.concatenate([nodal, modes], axis=2)
        motion = jnp.concatenate([state.motion, follows @ state.motion]).reshape(-1, 3)
        strains, (lame, shear) = strains_of(gradients, motion), self._lame_constants()
        pressed = lame * strains @ _NORMAL + state.shares @ self._locked_stress(nodes)
        stresses = pressed[:, None] * _NORMAL + shear * (1 + _NORMAL) * strains
        to_nodes = extrapolation(HEXAHEDRON, rule, CORNERS)
        return StressField(stresses, gradients, volumes, to_nodes, follows=follows)

    def _condensed(
        self, of_nodes: Float[Array, "points 3 8"], modes: Array, volumes: Array
    ) -> tuple[Float[Array, "24 9"], Float[Array, "9 24"]]:
        """The stiffness between nodes and modes, and how far the modes follow the nodes."""
        coupling = self._stiffness(of_nodes, modes)
        flexibility = invert(self._stiffness(volumes[:, None, None] * modes, modes))
        return coupling, flexibility @ -coupling.T

    def _points(self) -> Float[np.ndarray, "points 3"]:
        """The centroid, the centres of the faces if any reports, then the integration points."""
        outputs = FACE_CENTRES if self._any_face_output else FACE_CENTRES[:1]
        return np.concatenate([outputs, gauss(*[self.integration_order] * 3).points])

    def _samples(self, nodes: Nodes, least_order: int = 2) -> Samples:
        points, weights = gauss(*[max(self.integration_order, least_order)] * 3)
        values, slopes = shape_functions(CORNERS, points)
        return Samples(
            values, mapping(slopes, self._local_coordinates(nodes)).determinant * weights
        )

    def _expands(self) -> np.ndarray:
        return np.asarray(np.abs(self.thermal_expansion) > 0)

    def _lame_constants(self) -> tuple[Array, Array]:
        ratio = self.poissons_ratio
        shear = self.youngs_modulus / (2 + 2 * ratio)
        return 2 * shear * ratio / (1 - 2 * ratio), shear

    def _locked_stress(self, nodes: Nodes) -> Float[Array, " sets"]:
        """The normal stress that the mean temperature causes when the element cannot move."""
        warming = nodes.temperatures[self.connectivity].mean() - self.reference_temperature
        modulus = self.youngs_modulus / (1 - 2 * self.poissons_ratio)
        return -modulus * self.thermal_expansion * warming * self.thermal_factor

    def _stiffness(
        self, rows: Float[Array, "points 3 a"], columns: Float[Array, "points 3 b"]
    ) -> Float[Array, "3*a 3*b"]:
        """The stiffness between two sets of gradients, of which `rows` carry the volumes.

        Isotropy makes it a rearrangement of their products, at a sixth of the cost of B^T D B.
        """
        lame, shear = self._lame_constants()
        points, _, count = rows.shape
        products = rows.T.reshape(-1, points) @ columns.mT.reshape(points, -1)
        products = products.reshape(count, 3, -1, 3)
        trace = sum(products[:, k : k + 1, :, k : k + 1] for k in range(3))
        shearing = products.swapaxes(1, 3) + trace * np.eye(3)[:, None]
        return (lame * products + shear * shearing).reshape(3 * count, -1)

    def _stress_matrix(
        self, nodes: Nodes, mapped: Mapping, gradients: Array, follows: Float[Array, "9 24"]
    ) -> Float[Array, "outputs 6 24"]:
        lame, shear = self._lame_constants()
        strains = strain_matrix(gradients).reshape(-1, 6, 33)
        swelling = _NORMAL[:, None] * gradients.mT.reshape(-1, 1, 33)
        stresses = lame * swelling + shear * (1 + _NORMAL[:, None]) * strains
        if not self._any_face_output:  # the modes have no strain at the centroid
            return jnp.concatenate([stresses[..., :24]] * len(self.stress_faces))
        collapsed = mapped.determinant[self.stress_faces] <= DEGENERATE * mapped.determinant[0]
        faces = jnp.where(collapsed, 0, self.stress_faces)
        slopes = FACE_TANGENTS @ shape_functions(CORNERS, FACE_CENTRES).slopes
        tangents = jnp.asarray(slopes)[faces] @ self._local_coordinates(nodes)
        tangents = jnp.where(faces[:, None, None] > 0, tangents, np.eye(2, 3))
        turns = jax.vmap(lambda pair: rotation(frame(*pair)))(tangents)
        return turns @ (stresses[faces, :, :24] + stresses[faces, :, 24:] @ follows)

    def _face_loads(self, nodes: Nodes) -> Float[Array, "sets 8 3"]:
        faces = CubeFaces.of(CORNERS).pick(self.loaded_face)
        depths = self.fluid_level[:, None] - faces.values @ nodes.coordinates[self.connectivity, 1]
        fluid = self.fluid_weight_density[:, None] * jnp.maximum(depths, 0)
        pressures = self.pressure_factor[:, None] * (self.pressure[:, None] + fluid)
        return faces.forces(pressures, self._local_coordinates(nodes))
