"""Three bars in a row, pulled at the end: every answer has a closed form."""

import numpy as np

import sap4jax as sx

LENGTHS = np.array([1.0, 2.0, 3.0])
AREAS = np.array([1.0, 4.0, 2.0])
DENSITIES = np.array([1.0, 4.0, 9.0])
MODULUS, LOAD = 100.0, 5.0


def chain():
    loads = np.zeros((4, 6))
    loads[3, 0] = LOAD
    bars = sx.Truss(
        [(0, 1), (1, 2), (2, 3)],
        area=AREAS,
        youngs_modulus=MODULUS,
        weight_density=DENSITIES,
        mass_density=DENSITIES / 10,
    )
    return sx.Model(
        np.outer(np.cumsum([0, *LENGTHS]), [1, 0, 0]),
        bars,
        fixed=~np.outer(np.arange(4) > 0, np.arange(6) == 0),
        nodal_loads=loads,
    )


def stretches(areas=AREAS):
    return LOAD * LENGTHS / (MODULUS * areas)


def tip(model):
    return sx.static(model).displacements[0, 3, 0]


def areas_of(model):
    return model.parameters()["truss1.area"]


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in found}
