"""The isoparametric tetrahedron."""

from sap4jax import cells
from sap4jax.elements.fields import OptionalValues, per_element
from sap4jax.elements.kernels.isoparametric.group import Isoparametric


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
