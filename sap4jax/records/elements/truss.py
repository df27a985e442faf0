"""Type 1 records and `Truss`."""

from legacy_io.elements.truss import ELEMENT, FACTORS, MATERIAL, TrussGroup
from sap4jax.elements.truss import Truss
from sap4jax.records.elements.shared import DeckTarget, distinct, pick, referred

_PROPERTIES = ("youngs_modulus", "thermal_expansion", "mass_density", "area", "weight_density")


def to_group(records: TrussGroup) -> Truss:
    elements, factors = records.elements, records.factors["factors"]
    return Truss(
        elements["nodes"] - 1,
        **referred(records.materials, elements["material"], *_PROPERTIES),
        reference_temperature=elements["reference_temperature"],
        gravity=factors[:3].T,
        thermal_factor=factors[3],
    )


def to_records(group: Truss, target: DeckTarget) -> TrussGroup:
    materials, numbers = distinct(MATERIAL, **pick(group, *_PROPERTIES))
    elements = ELEMENT.table(
        len(group),
        nodes=group.connectivity.value + 1,
        material=numbers,
        reference_temperature=group.reference_temperature,
    )
    factors = FACTORS.table(target.factors(group.gravity, group.thermal_factor))
    return TrussGroup(elements, factors, materials)
