import functools

import numpy as np

import sap4jax as sx


def canopy(connectivity, **options):
    """Two warped anisotropic elements on a clamped edge. Node 6 can serve as a centre."""
    rng = np.random.default_rng(6)
    shells = sx.Shell(
        connectivity,
        thickness=[0.3, 0.25],
        elasticity=[[900.0, 200, 60], [200, 700, -40], [60, -40, 300]],
        thermal_expansion=[1e-3, 2e-3, 5e-4],
        mass_density=0.8,
        pressure=[0.2, -0.3],
        temperature_change=[5.0, 8.0],
        temperature_gradient=[9.0, -6.0],
        acceleration=[[0.1, 0.2, -1.0], [0.3, -0.7, 0.2]],
        pressure_factor=[1.0, -0.6],
        thermal_factor=[0.7, 0.5],
        **options,
    )
    coordinates = [[0, 0, 0], [0.1, 1.2, 0.1], [1.1, -0.1, 0.3], [1, 1.1, 0.1], [2, 0.2, 0.9]]
    coordinates += [[2.1, 1.3, 0.4], [0.6, 0.5, 0.2]]
    used = np.isin(np.arange(7), connectivity)[:, None]
    return sx.Model(
        coordinates,
        shells,
        fixed=~used[:, 0] | (np.arange(7) < 2),
        nodal_loads=used * rng.normal(size=(2, 7, 6)) * [1, 1, 1, 0.1, 0.1, 0.1],
        nodal_masses=used * [0.05, 0.06, 0.07, 0, 0, 0],
        load_multipliers=[[1.0, 0.4], [-0.3, 0.8]],
    )


SPECIMENS = {
    "shell-modern": functools.partial(canopy, [[0, 2, 3, 1], [2, 4, 3, 3]]),
    "shell-classic": functools.partial(
        canopy, [[0, 2, 3, 1], [2, 4, 5, 3]], classic=True, centre_node=[6, -1]
    ),
}
