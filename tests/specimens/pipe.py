import numpy as np

import sap4jax as sx


def elbows():
    """A tangent and both kinds of bend, hot and under pressure."""
    rng = np.random.default_rng(4)
    pipes = sx.Pipe(
        [[0, 1], [1, 2], [2, 3]],
        outer_diameter=0.6,
        wall_thickness=[0.03, 0.035, 0.04],
        youngs_modulus=[[9e4, 8e4, 6e4]],
        poissons_ratio=[[0.28, 0.3, 0.33]],
        thermal_expansion=[[1e-5, 2e-5, 4e-5]],
        table_temperatures=[[-5.0, 20.0, 60.0]],
        shear_factor=1.9,
        weight_per_length=0.4,
        mass_per_length=0.3,
        reference_temperature=4.0,
        pressure=20.0,
        orientation=[0.3, 1.0, 0.2],
        bend=[False, True, True],
        bend_radius=1.1,
        third_point=[[1, 1, 1], [3, 0.1, 0.1], [3.1, 1, 1.1]],
        third_is_centre=[False, False, True],
        gravity=[[0.1, 0.2, -1.0], [0.3, -1.0, 0.2]],
        thermal_factor=[1.0, 0.5],
        pressure_factor=[0.7, 1.0],
    )
    return sx.Model(
        [[0, 0, 0], [2, 0.1, 0], [3, 1, 0.1], [3.1, 2, 1]],
        pipes,
        fixed=[1, 0, 0, 1],
        temperatures=[8.0, 14.0, 35.0, 45.0],
        nodal_loads=rng.normal(size=(2, 4, 6)),
    )


SPECIMENS = {"pipe": elbows}
