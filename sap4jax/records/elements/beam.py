"""Type 2 records and `Beam`."""

import numpy as np

from legacy_io.elements import beam
from sap4jax.elements.beam import Beam
from sap4jax.records.elements import shared
from sap4jax.records.elements.shared import Target, pick

_MATERIAL = ("youngs_modulus", "poissons_ratio", "mass_density", "weight_density")
_SECTION = ("area", "shear_area_2", "shear_area_3", "torsion_constant", "inertia_2", "inertia_3")


def to_group(records: beam.BeamGroup) -> Beam:
    elements = records.elements
    forces = np.hstack([records.force_sets["forces_i"], records.force_sets["forces_j"]])
    return Beam(
        elements["nodes"] - 1,
        **shared.referred(records.materials, elements["material"], *_MATERIAL),
        **shared.referred(records.sections, elements["section"], *_SECTION),
        orientation_node=elements["orientation"] - 1,
        releases=records.releases(),
        fixed_end_forces=shared.referred_or_zero(forces, elements["force_sets"]),
        gravity=records.factors["factors"].T,
    )


def to_records(group: Beam, target: Target) -> beam.BeamGroup:
    materials, material = shared.distinct(beam.MATERIAL, **pick(group, *_MATERIAL))
    sections, section = shared.distinct(beam.SECTION, **pick(group, *_SECTION))
    forces = target.cases(group.fixed_end_forces, axis=1).swapaxes(1, 2)
    force_sets, force_set = shared.distinct_where(
        beam.FORCE_SET, np.any(forces, axis=2), forces_i=forces[..., :6], forces_j=forces[..., 6:]
    )
    orientation = group.orientation_node.value + 1
    by_vector = orientation == 0
    starts = group.connectivity[by_vector, 0]
    orientation[by_vector] = target.nodes_towards(starts, group.orientation[by_vector])
    elements = beam.ELEMENT.table(
        len(group),
        nodes=group.connectivity.value + 1,
        orientation=orientation,
        material=material,
        section=section,
        force_sets=force_set,
        releases=beam.release_codes(group.releases.value),
    )
    factors = beam.FACTORS.table(target.factors(group.gravity))
    return beam.BeamGroup(elements, factors, materials, sections, force_sets)
