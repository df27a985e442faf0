"""Type 6 records and `Shell`."""

import numpy as np

from legacy_io.elements.shell import ELEMENT, FACTORS, MATERIAL, ShellGroup
from sap4jax.elements.shell import Shell
from sap4jax.records.elements.shared import DeckTarget, distinct, pick, referred, refuse

_MATERIAL = ("mass_density", "thermal_expansion")
_OWN = ("thickness", "pressure", "temperature_change", "temperature_gradient")
_NOT_IN_DECKS = (
    "transverse_shear_moduli",
    "orientation",
    "offset",
    "edge_pressure",
    "reference_temperature",
)

# A deck lists the upper triangle of the elasticity matrix, row by row.
_UPPER = np.triu_indices(3)
_FROM_UPPER = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])


def to_group(records: ShellGroup, *, formulation: str = "classic") -> Shell:
    elements, factors = records.elements, records.factors["factors"]
    material = referred(records.materials, elements["material"], *_MATERIAL, "elasticity")
    material["elasticity"] = material["elasticity"][:, _FROM_UPPER]
    return Shell(
        elements["nodes"] - 1,
        **material,
        **pick(elements, *_OWN),
        centre_node=elements["centre"] - 1,
        pressure_factor=factors[0],
        thermal_factor=factors[1],
        acceleration=factors[2:].T,
        classic=formulation == "classic",
    )


def to_records(group: Shell, target: DeckTarget) -> ShellGroup:
    """A deck does not say which formulation it is meant for: whoever reads it chooses."""
    refuse(group, *_NOT_IN_DECKS)
    elasticity = group.plane_stress_matrix()[:, *_UPPER]
    materials, numbers = distinct(MATERIAL, elasticity=elasticity, **pick(group, *_MATERIAL))
    nodes = group.connectivity.value
    elements = ELEMENT.table(
        len(group),
        nodes=np.where(nodes < 0, nodes[:, 2:3], nodes) + 1,
        centre=group.centre_node.value + 1,
        material=numbers,
        **pick(group, *_OWN),
    )
    factors = target.factors(group.pressure_factor, group.thermal_factor, group.acceleration)
    return ShellGroup(elements, FACTORS.table(factors), materials)
