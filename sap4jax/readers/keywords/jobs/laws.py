"""A material's constants in the forms that the elements take."""

import numpy as np

from sap4jax.readers.keywords.materials import Material, TemperatureTable, compliances

_IN_PLANE = [0, 1, 3]


def one_table(material: Material, expands: bool) -> TemperatureTable:
    """The elastic constants and the expansions, at all the temperatures that either has."""
    assert material.elastic is not None
    tables = [material.elastic]
    if material.elastic.varies and "youngs_modulus_2" in material.elastic.constants:
        # CalculiX interpolates the matrix, and not the engineering constants.
        matrices = np.linalg.inv(compliances(material.elastic.constants))
        tables = [material.elastic._replace(constants={"elasticity": matrices})]
    if expands and material.expansion is not None:
        tables.append(material.expansion)
    varying = [table.temperatures for table in tables if table.varies]
    temperatures = np.unique(np.concatenate(varying or [np.zeros(1)]))
    constants = {name: rows for one in tables for name, rows in one.at(temperatures).items()}
    return TemperatureTable(temperatures, constants)


def mean_expansions(material: Material, initial: np.ndarray, now: np.ndarray) -> np.ndarray:
    """(elements, 6) strains per degree between two temperatures: 11, 22, 33, 12, 13 and 23."""
    if material.expansion is None:
        return np.zeros((len(now), 6))
    before, after = (np.array([*material.expansion.at(at).values()]) for at in (initial, now))
    change = np.where(now == initial, 1.0, now - initial)
    mean = after + (after - before) * (initial - material.zero) / change
    mean = mean.repeat(3, axis=0) if len(mean) == 1 else mean
    return np.pad(mean.T, ((0, 0), (0, 6 - len(mean))))


def in_plane_stress(constants: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A shell's inputs."""
    if len(constants) == 2:
        return constants
    matrices = compliances(constants)
    return {
        "elasticity": np.linalg.inv(matrices[:, _IN_PLANE][:, :, _IN_PLANE]),
        "transverse_shear_moduli": 1 / matrices[:, [5, 4], [5, 4]],
    }
