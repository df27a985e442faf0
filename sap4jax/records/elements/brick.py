"""Type 5 records and `Brick`."""

import numpy as np

from legacy_io import DoesNotFit
from legacy_io.elements import brick
from legacy_io.elements.brick import HYDROSTATIC, UNIFORM, BrickGroup
from legacy_io.layout import Array, Table
from sap4jax.elements.brick import Brick
from sap4jax.records.elements import shared
from sap4jax.records.elements.shared import DeckTarget, pick

_PROPERTIES = ("youngs_modulus", "poissons_ratio", "thermal_expansion")


def to_group(records: BrickGroup) -> Brick:
    elements, factors = records.elements, records.factors["factors"]
    properties = shared.referred(
        records.materials, elements["material"], *_PROPERTIES, "weight_density"
    )
    gravity = records.gravity.item("gravity")
    loads = shared.referred_or_zero(records.load_sets.data, elements["load_sets"])
    faces = np.where(np.arange(2) < records.point_counts()[:, None], elements["faces"], -1)
    return Brick(
        elements["nodes"] - 1,
        **properties,
        mass_density=properties["weight_density"] / gravity if gravity else 0.0,
        reference_temperature=elements["reference_temperature"],
        integration_order=elements["order"],
        loaded_face=loads["face"],
        pressure=np.where(
            loads["type"] == UNIFORM, _inwards(loads["face"]) * loads["intensity"], 0
        ),
        fluid_weight_density=np.where(loads["type"] == HYDROSTATIC, loads["intensity"], 0),
        fluid_level=np.where(loads["type"] == HYDROSTATIC, loads["level"], 0),
        stress_faces=faces[:, : records.point_counts().max()],
        pressure_factor=factors[0],
        thermal_factor=factors[1],
        gravity=factors[2:].T,
    )


def to_records(group: Brick, target: DeckTarget) -> BrickGroup:
    weights, shares = group.weight_density, group.gravity
    if group.mass_density.any() and not weights.any():  # a deck gives mass only by weight
        weights, shares = group.mass_density, 0 * shares
    materials, material = shared.distinct(
        brick.MATERIAL, **pick(group, *_PROPERTIES), weight_density=weights
    )
    load_sets, numbers = _load_sets(group, target)
    elements = brick.ELEMENT.table(
        len(group),
        nodes=group.connectivity.value + 1,
        order=group.integration_order.value,
        material=material,
        load_sets=numbers,
        faces=_output_faces(group.stress_faces.value),
        reference_temperature=group.reference_temperature,
    )
    factors = target.factors(group.pressure_factor, group.thermal_factor, shares)
    gravity = brick.GRAVITY.table(gravity=_acceleration(weights, group.mass_density))
    return BrickGroup(elements, brick.FACTORS.table(factors), materials, load_sets, gravity)


def _inwards(faces: Array) -> Array:
    """A deck's positive load pulls on faces 1, 3 and 5, and pushes on the others."""
    return np.where(faces % 2, -1, 1)


def _acceleration(weights: Array, masses: Array) -> float:
    if not masses.any():
        return 0.0
    acceleration = weights.sum() / masses.sum()
    if not np.allclose(weights, acceleration * masses, rtol=1e-8, atol=0):
        raise DoesNotFit("in a deck, all bricks of a group have one ratio of weight to mass")
    return float(acceleration)


def _load_sets(group: Brick, target: DeckTarget) -> tuple[Table, Array]:
    names = ("loaded_face", "pressure", "fluid_weight_density", "fluid_level")
    faces, pressures, weights, levels = (target.cases(v, 1) for v in pick(group, *names).values())
    fluid = (weights != 0) & (faces > 0)
    if np.any(fluid & (pressures != 0)):
        raise DoesNotFit("in a deck, a face takes a pressure or a fluid in a load set, not both")
    if np.any(fluid & (faces % 2 == 1)):
        raise DoesNotFit("in a deck, a fluid acts only on face 2, 4 or 6 of a brick")
    return shared.distinct_where(
        brick.LOAD_SET,
        faces > 0,
        type=np.where(fluid, HYDROSTATIC, UNIFORM),
        intensity=np.where(fluid, weights, _inwards(faces) * pressures),
        level=levels * fluid,
        face=faces,
    )


def _output_faces(faces: Array) -> Array:
    faces = np.pad(faces, ((0, 0), (0, 2)), constant_values=-1)
    if np.any((faces[:, 0] < 0) | (faces[:, 1] == 0) | (faces[:, 2] >= 0)):
        raise DoesNotFit("in a deck, a brick reports one location, or one and then a face")
    return np.maximum(faces[:, :2], 0)
