"""Type 8 records and `Solid`."""

import numpy as np

from legacy_io import DoesNotFit
from legacy_io.elements import solid
from legacy_io.elements.brick import HYDROSTATIC, UNIFORM
from legacy_io.elements.solid import SolidGroup
from legacy_io.layout import Array, Table
from sap4jax.elements.solid import Solid
from sap4jax.records.elements import orthotropic, shared
from sap4jax.records.elements.shared import DeckTarget, pick


def to_group(records: SolidGroup) -> Solid:
    elements, factors = records.elements, records.factors["factors"]
    loads = shared.referred_or_zero(records.load_sets.data, elements["load_sets"])
    values, fluid = loads["values"], (loads["type"] == HYDROSTATIC)[..., None]
    locations = records.locations()[:, : max(records.point_counts().max(), 1)]
    width = np.flatnonzero(elements["nodes"].any(axis=0))[-1] + 1
    return Solid(
        elements["nodes"][:, :width] - 1,
        **orthotropic.to_inputs(records.materials, records.points, elements["material"]),
        **pick(elements, "reference_temperature", "geometry_nodes"),
        axis_nodes=shared.referred_or_zero(records.axes["nodes"], elements["axes"]) - 1,
        integration_order=elements["orders"][:, 0],
        integration_order_t=elements["orders"][:, 1],
        loaded_face=loads["face"],
        pressure=np.where(fluid, 0, values[..., :4]),
        fluid_weight_density=np.where(fluid, values, 0)[..., 0],
        fluid_surface=np.where(fluid, values[..., 1:4], 0),
        fluid_down=np.where(fluid, values[..., 4:] - values[..., 1:4], (0, 0, -1)),
        stress_locations=np.where(locations > 0, locations, -1),
        gravity=factors[:3].T,
        thermal_factor=factors[3],
        pressure_factor=factors[4],
    )


def to_records(group: Solid, target: DeckTarget) -> SolidGroup:
    materials, points, material = orthotropic.to_tables(
        group,
        (solid.MATERIAL, solid.POINT),
        mass_density=shared.nonzero(group.mass_density, group.weight_density != 0),
    )
    axes, axis_numbers = _axis_sets(group, target)
    load_sets, load_numbers = _load_sets(group, target)
    output_sets, output_numbers = _output_sets(group.stress_locations.value)
    nodes = _widened(group.connectivity.value + 1, 21)
    counts = np.count_nonzero(nodes, axis=1)
    elements = (solid.ELEMENT if counts.max() > 8 else solid.CORNER_ELEMENT).table(
        len(group),
        nodes=nodes,
        node_count=counts,
        geometry_nodes=np.minimum(group.geometry_nodes.value, counts),
        material=material,
        axes=axis_numbers,
        output=output_numbers,
        reference_temperature=group.reference_temperature,
        orders=np.column_stack([group.integration_order, group.integration_order_t]),
        load_sets=load_numbers,
    )
    factors = target.factors(group.gravity, group.thermal_factor, group.pressure_factor)
    tables = (materials, points, axes, load_sets, output_sets)
    return SolidGroup(elements, solid.FACTORS.table(factors), *tables)


def _widened(values: Array, width: int) -> Array:
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, width - values.shape[-1])])


def _axis_sets(group: Solid, target: DeckTarget) -> tuple[Table, Array]:
    """Axes that are given by vectors start at node 1, and need two new nodes."""
    nodes, vectors = group.axis_nodes.value + 1, group.material_axes
    if vectors is not None:
        turned = nodes[:, 0] == 0
        origins = np.zeros(turned.sum(), int)
        ends = [target.nodes_towards(origins, vectors[turned, axis]) for axis in range(2)]
        nodes[turned] = np.column_stack([origins + 1, *ends])
    return shared.distinct_where(solid.AXES, nodes[:, 0] > 0, nodes=nodes)


def _load_sets(group: Solid, target: DeckTarget) -> tuple[Table, Array]:
    names = ("loaded_face", "pressure", "fluid_weight_density", "fluid_surface", "fluid_down")
    faces, pressures, weights, surfaces, downs = (
        np.moveaxis(target.cases(values, 1), -1, 1) for values in pick(group, *names).values()
    )
    fluid = (weights != 0) & (faces > 0)
    if np.any(fluid & pressures.any(axis=2)):
        raise DoesNotFit("in a deck, a face takes a pressure or a fluid in a load set, not both")
    # A blank corner would take the first one's pressure.
    corners = _widened(shared.nonzero(pressures, pressures[..., :1] != 0), 7)
    fluids = np.concatenate([weights[..., None], surfaces, surfaces + downs], axis=2)
    return shared.distinct_where(
        solid.LOAD_SET,
        faces > 0,
        face=faces,
        type=np.where(fluid, HYDROSTATIC, UNIFORM),
        values=np.where(fluid[..., None], fluids, corners),
    )


def _output_sets(locations: Array) -> tuple[Table, Array]:
    if np.any(locations[:, 7:] > 0):
        raise DoesNotFit("in a deck, a solid reports at most seven locations")
    locations = _widened(np.maximum(locations[:, :7], 0), 7)
    centroid = (locations[:, 0] == solid.CENTROID) & (locations[:, 1] == 0)
    return shared.distinct_where(solid.OUTPUT_SET, ~centroid, locations=locations)
