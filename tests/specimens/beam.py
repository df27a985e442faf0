import numpy as np

import sap4jax as sx


def linked_frame():
    """Shear areas, a hinge, both ways to orient a member, and a rigid link from node 2 to 3."""
    rng = np.random.default_rng(2)
    releases = np.zeros((3, 12), bool)
    releases[1, [4, 5]] = True
    beams = sx.Beam(
        [[0, 1], [1, 2], [3, 4]],
        area=rng.uniform(1, 2, 3),
        inertia_2=0.2,
        inertia_3=0.3,
        torsion_constant=0.25,
        shear_area_2=0.8,
        shear_area_3=0.7,
        youngs_modulus=900.0,
        poissons_ratio=0.3,
        mass_density=0.3,
        weight_density=0.2,
        orientation=[0.2, 1.0, 0.3],
        orientation_node=[4, -1, 0],
        releases=releases,
        fixed_end_forces=rng.normal(size=(3, 2, 12)),
        gravity=[[0.1, 0.2, -1.0], [0.3, -1.0, 0.2]],
    )
    return sx.Model(
        [[0, 0, 0], [0.2, 0.1, 2], [2, 0.4, 2.3], [2.3, 0.9, 2.1], [3, 2, 0]],
        beams,
        fixed=[1, 0, 0, 0, 1],
        masters=[-1, -1, -1, 2, -1],
        nodal_loads=rng.normal(size=(2, 5, 6)),
        nodal_masses=rng.uniform(0.1, 0.5, (5, 6)),
    )


SPECIMENS = {"beam": linked_frame}
