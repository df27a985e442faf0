"""Type 4 records and `Plane`. Type 3 has the same lines."""

from typing import Any, TypeVar

import numpy as np

from legacy_io import DoesNotFit
from legacy_io.elements import plane
from legacy_io.elements.plane import PlaneGroup, PlaneState
from legacy_io.loads import CASES
from sap4jax.elements.kernels.classic_quadrilateral import ClassicQuadrilateral
from sap4jax.elements.plane import Plane
from sap4jax.records.elements import orthotropic
from sap4jax.records.elements.shared import DeckTarget, pick, referred

Records = TypeVar("Records", bound=PlaneGroup)

_OWN = ("reference_temperature", "pressure", "thickness")
_OPTIONS = np.array([1, 0, 8, 12, 16, 20])  # by the number of output points


def to_group(records: PlaneGroup) -> Plane:
    return Plane(**to_inputs(records), state=records.state.name.lower())


def to_records(group: Plane, target: DeckTarget) -> PlaneGroup:
    state = PlaneState[group.state.upper()]
    if state is not PlaneState.PLANE_STRESS and np.any(group.thickness != 1):
        raise DoesNotFit(f"in a deck, {group.state} elements have a thickness of 1")
    return quadrilateral_records(PlaneGroup, group, target, state)


def to_inputs(records: PlaneGroup) -> dict[str, Any]:
    elements, factors = records.elements, records.factors
    return {
        "connectivity": elements["nodes"] - 1,
        **orthotropic.to_inputs(records.materials, records.points, elements["material"]),
        "material_angle": referred(records.materials, elements["material"], "angle")["angle"],
        **pick(elements, *_OWN),
        "incompatible_modes": records.incompatible_modes,
        "stress_points": records.point_counts(),
        "gravity": factors["gravity"],
        "thermal_factor": factors["thermal"],
        "pressure_factor": factors["pressure"],
    }


def quadrilateral_records(
    kind: type[Records], group: ClassicQuadrilateral, target: DeckTarget, state: PlaneState
) -> Records:
    modes = group.incompatible_modes.value
    if modes.any() != modes.all():
        raise DoesNotFit("in a deck, incompatible modes are on or off for a whole group")
    materials, points, material = orthotropic.to_tables(
        group,
        (plane.MATERIAL, plane.POINT),
        mass_density=group.mass_density,
        angle=group.material_angle,
    )
    elements = plane.ELEMENT.table(
        len(group),
        nodes=group.connectivity.value + 1,
        material=material,
        output=_OPTIONS[group.stress_counts() // 4],
        **pick(group, *_OWN),
    )
    factors = plane.FACTORS.table(
        len(CASES),
        case=CASES,
        thermal=target.cases(group.thermal_factor),
        pressure=target.cases(group.pressure_factor),
        gravity=target.cases(group.gravity).T,
    )
    return kind(elements, factors, materials, points, state, bool(modes.all()))
