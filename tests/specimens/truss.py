import numpy as np

import sap4jax as sx


def tripod():
    rng = np.random.default_rng(1)
    bars = sx.Truss(
        [[0, 3], [1, 3], [2, 3], [0, 4], [1, 4], [3, 4], [2, 4]],
        area=rng.uniform(1, 2, 7),
        youngs_modulus=900.0,
        thermal_expansion=1e-4,
        mass_density=0.3,
        weight_density=0.2,
        reference_temperature=5.0,
        gravity=[[0.1, 0.2, -1.0], [0.3, -1.0, 0.2]],
        thermal_factor=[1.0, 0.5],
    )
    loads = np.zeros((2, 5, 6))
    loads[..., :3] = rng.normal(size=(2, 5, 3))
    return sx.Model(
        [[0, 0, 0], [3, 0.2, 0], [1, 3, 0.1], [1.2, 1, 2], [2, -1, 3]],
        bars,
        fixed=[1, 1, 1, 0, 0],
        nodal_loads=loads,
        nodal_masses=[0.5, 0.6, 0.7, 0, 0, 0],
        temperatures=rng.uniform(10, 30, 5),
        load_multipliers=[[1.0, 0.4], [-0.3, 0.8]],
    )


SPECIMENS = {"truss": tripod}
