"""Type 12 records and `Pipe`."""

import numpy as np

from legacy_io.elements import pipe
from legacy_io.layout import Table
from sap4jax.elements.pipe import Pipe
from sap4jax.records.elements import shared
from sap4jax.records.elements.shared import DeckTarget, pick

_CONSTANTS = ("youngs_modulus", "poissons_ratio", "thermal_expansion")
_SECTION = ("outer_diameter", "wall_thickness", "shear_factor", "weight_per_length")


def to_group(records: pipe.PipeGroup) -> Pipe:
    elements, is_bend = records.elements, records.is_bend
    points, lengths = shared.spread_tables(records.materials, records.points, elements["material"])
    bends = shared.referred_or_zero(records.bends.data, np.cumsum(is_bend) * is_bend)
    return Pipe(
        elements["nodes"] - 1,
        **shared.referred(records.sections, elements["section"], *_SECTION, "mass_per_length"),
        **pick(points, *_CONSTANTS),
        table_temperatures=points["temperature"],
        table_length=lengths,
        **pick(elements, "reference_temperature", "pressure"),
        orientation=elements["y_axis"],
        bend=is_bend,
        bend_radius=bends["radius"],
        third_point=bends["point"],
        third_is_centre=bends["point_type"] == "CC",
        gravity=records.factors["factors"][:3].T,
        thermal_factor=records.factors["factors"][3],
        pressure_factor=records.factors["factors"][4],
    )


def to_records(group: Pipe, target: DeckTarget) -> pipe.PipeGroup:
    materials, points, material = shared.gather_tables(
        (pipe.MATERIAL, pipe.POINT),
        group.table_length.value,
        {},
        temperature=group.table_temperatures,
        **pick(group, *_CONSTANTS),
    )
    mass = shared.nonzero(group.mass_per_length, group.weight_per_length != 0)
    sections, section = shared.distinct(
        pipe.SECTION, **pick(group, *_SECTION), mass_per_length=mass
    )
    is_bend = group.bend.value
    elements = pipe.ELEMENT.table(
        len(group),
        shape=np.where(is_bend, "B", "T"),
        nodes=group.connectivity.value + 1,
        material=material,
        section=section,
        y_axis=group.orientation * ~is_bend[:, None],
        **pick(group, "reference_temperature", "pressure"),
    )
    factors = target.factors(group.gravity, group.thermal_factor, group.pressure_factor)
    tables = (materials, points, sections, _bends(group, target))
    return pipe.PipeGroup(elements, pipe.FACTORS.table(factors), *tables)


def _bends(group: Pipe, target: DeckTarget) -> Table:
    """A third point gives only the plane of a bend, so after a change of shape it may be off.

    The tolerance is widened until the deck accepts what the model does.
    """
    rows = np.flatnonzero(group.bend.value)
    bends = pipe.BEND.table(
        len(rows),
        number=rows + 1,
        radius=group.bend_radius[rows],
        point_type=np.where(group.third_is_centre[rows], "CC", "TI"),
        point=group.third_point[rows],
    )
    start, end = target.coordinates[group.connectivity[rows].T]
    uneven, radii = pipe.bend_measures(bends, start, end)
    misfit = np.maximum(uneven, np.abs(radii - bends["radius"]))
    # It is in wall thicknesses: the misfit and a tenth more, rounded up to one decimal.
    bends["tolerance"] = np.maximum(np.ceil(11 * misfit / group.wall_thickness[rows]), 1) / 10
    return bends
