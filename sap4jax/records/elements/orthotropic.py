"""The material tables of types 3, 4 and 8."""

import numpy as np

from legacy_io.layout import Array, CardLayout, Table
from sap4jax.elements.kernels.orthotropic import Orthotropic
from sap4jax.records.elements import shared

# The inputs of a group that each column of a temperature point holds.
_COLUMNS = {
    "youngs_moduli": ("youngs_modulus", "youngs_modulus_2", "youngs_modulus_3"),
    "poissons_ratios": ("poissons_ratio", "poissons_ratio_13", "poissons_ratio_23"),
    "thermal_expansion": ("thermal_expansion", "thermal_expansion_2", "thermal_expansion_3"),
    "shear_modulus": ("shear_modulus",),
    "shear_moduli": ("shear_modulus", "shear_modulus_13", "shear_modulus_23"),
}


def to_inputs(materials: Table, points: Table, numbers: Array) -> dict[str, Array]:
    """The densities and the constants of the materials that the elements refer to."""
    points, lengths = shared.spread_tables(materials, points, numbers)
    inputs = shared.referred(materials, numbers, "weight_density", "mass_density")
    for column in _COLUMNS.keys() & points.layout.columns.keys():
        values = np.moveaxis(np.atleast_3d(points[column]), 2, 0)
        inputs.update(zip(_COLUMNS[column], values, strict=True))
    return inputs | {"table_temperatures": points["temperature"], "table_length": lengths}


def to_tables(
    group: Orthotropic, layouts: tuple[CardLayout, CardLayout], **header: Array
) -> tuple[Table, Table, Array]:
    """Material lines with the columns in `header`, their points, and each element's material."""
    constants = group.material_constants()
    columns = {
        column: np.stack([constants[name] for name in names], axis=2)
        for column, names in _COLUMNS.items()
        if column in layouts[1].columns
    }
    return shared.gather_tables(
        layouts,
        group.table_length.value,
        {"weight_density": group.weight_density, **header},
        temperature=group.table_temperatures,
        **{column: v[..., 0] if v.shape[2] == 1 else v for column, v in columns.items()},
    )
