"""Type 3 records and `Membrane`."""

from legacy_io.elements.membrane import MembraneGroup
from legacy_io.elements.plane import PlaneState
from sap4jax.elements.membrane import Membrane
from sap4jax.records.elements.plane import quadrilateral_records, to_inputs
from sap4jax.records.elements.shared import DeckTarget


def to_group(records: MembraneGroup) -> Membrane:
    return Membrane(**to_inputs(records))


def to_records(group: Membrane, target: DeckTarget) -> MembraneGroup:
    return quadrilateral_records(MembraneGroup, group, target, PlaneState.PLANE_STRESS)
