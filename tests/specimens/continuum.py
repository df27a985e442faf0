"""Types 3, 4, 5 and 8: two distorted elements each, unlike in their nodes, loads or output."""

import numpy as np

import sap4jax as sx
from experiments.verification.grids import grid
from sap4jax.elements.brick import CORNERS
from sap4jax.elements.solid import NATURAL

LOADS = {
    "mass_density": 0.3,
    "weight_density": 0.2,
    "reference_temperature": 5.0,
    "gravity": [[0.1, 0.2, -1.0], [0.3, -1.0, 0.2]],
    "thermal_factor": [1.0, 0.5],
    "pressure_factor": [0.7, 1.2],
}
CONSTANTS = {
    "youngs_modulus": 900.0,
    "youngs_modulus_2": 700.0,
    "youngs_modulus_3": 500.0,
    "poissons_ratio": 0.2,
    "poissons_ratio_13": 0.15,
    "poissons_ratio_23": 0.25,
    "shear_modulus": 300.0,
    "thermal_expansion": 1e-4,
    "thermal_expansion_2": 2e-4,
    "thermal_expansion_3": 3e-4,
}
TABLES = {name: [[value, 0.8 * value]] for name, value in CONSTANTS.items()}
TABLES["table_temperatures"] = [[2.0, 50.0]]

FLAT = np.array([[1, 0.5], [3, 0.7], [3.2, 2.4], [1.3, 2], [2, 3.5]])
FLAT_CELLS = [[0, 1, 2, 3], [3, 2, 4, 4]]
FLAT_INPUTS = {"material_angle": [20.0, -35.0], "pressure": [0.6, -0.4], "stress_points": [5, 3]}


def loaded(coordinates, group, fixed):
    rng = np.random.default_rng(2)
    loads = np.zeros((2, len(coordinates), 6))
    loads[..., group.directions] = rng.normal(size=(2, len(coordinates), len(group.directions)))
    return sx.Model(
        coordinates,
        group,
        fixed=fixed,
        nodal_loads=loads,
        nodal_masses=0.1 * np.isin(range(6), group.directions),
        temperatures=rng.uniform(10, 30, len(coordinates)),
        load_multipliers=[[1.0, 0.4], [-0.3, 0.8]],
    )


def membrane():
    fixed = np.zeros((5, 6), bool)
    fixed[:2] = fixed[:, 2] = True
    group = sx.Membrane(FLAT_CELLS, thickness=[0.5, 0.7], **FLAT_INPUTS, **TABLES, **LOADS)
    return loaded(FLAT @ [[1, 0.2, 0.3], [-0.1, 1, 0.4]], group, fixed)


def plane():
    group = sx.Plane(FLAT_CELLS, state="axisymmetric", **FLAT_INPUTS, **TABLES, **LOADS)
    return loaded(np.pad(FLAT, ((0, 0), (1, 0))), group, [1, 1, 0, 0, 0])


def two_cells(nodes):
    return grid(
        (2, 1, 1), nodes, lambda u, v, w: (3 * u + 0.2 * v * w, v + 0.2 * u * u, w + u * v / 3)
    )


def brick():
    coordinates, cells, unit = two_cells(CORNERS)
    group = sx.Brick(
        cells,
        youngs_modulus=[900.0, 700.0],
        poissons_ratio=0.25,
        thermal_expansion=1e-4,
        loaded_face=[[4, 5], [1, 6]],
        pressure=[[0.5, -0.2], [0.3, 0.4]],
        fluid_weight_density=0.8,
        fluid_level=0.55,
        stress_faces=[[0, 3], [6, -1]],
        **LOADS,
    )
    return loaded(coordinates, group, unit[:, 0] == 0)


def solid():
    coordinates, cells, unit = two_cells(NATURAL)
    cells[0, [8, 9, 13, 14, 17, 18, 20]] = cells[1, [10, 11, 12, 14, 15, 16, 19]] = -1
    used, index = np.unique(np.append(-1, cells), return_inverse=True)
    group = sx.Solid(
        index[1:].reshape(2, 21) - 1,
        **TABLES,
        shear_modulus_13=[[250.0, 200.0]],
        shear_modulus_23=[[210.0, 190.0]],
        material_axes=[[1, 0.3, 0.2], [-0.2, 1, 0.4]],
        axis_nodes=[[-1, -1, -1], [0, 9, 4]],
        loaded_face=[[4, 5], [1, 6]],
        pressure=[0.5, -0.2, 0.3, 0.4],
        fluid_weight_density=0.8,
        fluid_surface=[0.1, 0.2, 0.8],
        fluid_down=[0.1, -0.2, -1.0],
        stress_locations=[[2, 21], [26, -1]],
        **LOADS,
    )
    return loaded(coordinates[used[1:]], group, unit[used[1:], 0] == 0)


SPECIMENS = {"membrane": membrane, "plane": plane, "brick": brick, "solid": solid}
