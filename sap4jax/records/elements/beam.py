"""Type 2 records and `Beam`."""

import jax
import numpy as np

from legacy_io import DoesNotFit
from legacy_io.elements import beam
from legacy_io.layout import Array
from sap4jax.assembly.batches import Batch, split
from sap4jax.elements.base import Nodes
from sap4jax.elements.beam import Beam
from sap4jax.records.elements import shared
from sap4jax.records.elements.shared import DeckTarget, pick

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


def to_records(group: Beam, target: DeckTarget) -> beam.BeamGroup:
    shared.refuse(group, "end_springs", "end_offsets", "section_offset")
    materials, material = shared.distinct(beam.MATERIAL, **pick(group, *_MATERIAL))
    sections, section = shared.distinct(beam.SECTION, **pick(group.properties(), *_SECTION))
    forces = target.cases(_fixed_end_forces(group, target), axis=1).swapaxes(1, 2)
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
    factors = beam.FACTORS.table(target.factors(_lumped_gravity(group)))
    return beam.BeamGroup(elements, factors, materials, sections, force_sets)


def _lumped_gravity(group: Beam) -> Array:
    spread = np.asarray(False if group.distributed_gravity is None else group.distributed_gravity)
    if spread.any() and not spread.all():
        raise DoesNotFit("only some of its beams have distributed_gravity: make two groups of them")
    return np.where(spread.any(), 0.0, group.gravity)


def _fixed_end_forces(group: Beam, target: DeckTarget) -> Array:
    """Those of the member loads and of heat, which a deck can hold in no other way."""
    if not group.has_member_loads() and group.thermal_expansion is None:
        return np.asarray(group.fixed_end_forces)
    forces = np.zeros((len(group), group.load_sets(), 12))
    for batch in split(0, group, len(target.coordinates)):
        forces[batch.elements], faults = _held(group, batch, target.nodes)
        for fault, found in faults.items():
            for row in batch.elements[np.asarray(found)][:1]:
                raise DoesNotFit(f"element {row + 1} {fault}")
    return forces


@jax.jit
def _held(group: Beam, batch: Batch, nodes: Nodes) -> tuple[Array, dict[str, Array]]:
    def of_one(one: Beam) -> tuple[jax.Array, dict[str, jax.Array]]:
        member = one.member(nodes)
        return member.loading.fixed_end_forces(member.prism), one.faults(nodes)

    return tuple(batch.map(group, of_one))
