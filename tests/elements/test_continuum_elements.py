"""Single elements of types 3, 4, 5 and 8: numbering, materials, loads, output and mass."""

import jax
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import sap4jax as sx
from sap4jax.assembly.layout import layout_of
from sap4jax.elements.brick import CORNERS
from sap4jax.elements.solid import NATURAL
from tests.specimens.continuum import CONSTANTS, FLAT, LOADS
from tests.support import assert_close

ISOTROPIC = {"youngs_modulus": 900.0, "poissons_ratio": 0.2, "thermal_expansion": 1e-3}
QUAD = np.pad(FLAT[:4], ((0, 0), (1, 0)))


def each(group, coordinates, function=lambda e, nodes: e.matrices(nodes), temperatures=0.0):
    """`function` of every element of a group that runs as one kernel."""
    model = sx.Model(coordinates, group, temperatures=temperatures)
    (batch,) = layout_of(model)[0].batches
    run = jax.jit(lambda m, b: b.map(m.elements[0], lambda e: function(e, m.nodes)))
    return jax.device_get(run(model, batch))


def quarter_turns(natural):
    """The node lists of one element, turned four ways about its third natural axis."""
    turns = Rotation.from_rotvec(np.outer(range(4), [0, 0, np.pi / 2])).as_matrix()
    return np.array(
        [np.argmax(np.all(np.isclose((natural @ t)[:, None], natural), 2), 1) for t in turns]
    )


def bent(natural):
    return natural + 0.15 * np.sin(natural @ [[1, 2, 3], [2, -1, 1], [1, 1, -2]])


CYCLES = [np.roll(range(4), -k) for k in range(4)]
RENUMBERED = {
    "membrane": (sx.Membrane, CYCLES, QUAD @ Rotation.from_rotvec([1, 2, 3]).as_matrix()),
    "plane": (sx.Plane, CYCLES, QUAD),
    "brick": (sx.Brick, quarter_turns(CORNERS), bent(CORNERS)),
    "solid": (sx.Solid, quarter_turns(NATURAL), bent(NATURAL)),
}


@pytest.mark.parametrize("name", RENUMBERED)
def test_cyclic_renumbering_changes_nothing(name):
    kind, cells, coordinates = RENUMBERED[name]
    extra = {"membrane": {"thickness": 0.5}, "plane": {"state": "axisymmetric"}}.get(name, {})
    group = kind(cells, **ISOTROPIC, **LOADS, **extra)
    temperatures = 10 * np.cos(np.arange(len(coordinates)))
    matrices = each(group, coordinates, temperatures=temperatures)
    size = len(group.directions)
    for turn, nodes in enumerate(cells):
        own = (size * nodes[:, None] + np.arange(size)).ravel()
        assert_close(matrices.stiffness[turn], matrices.stiffness[0][np.ix_(own, own)], 1e-12)
        assert_close(matrices.loads[turn], matrices.loads[0][:, own], 1e-12)
        pressures = matrices.stress_matrix[:, :3].sum(axis=1)
        assert_close(pressures[turn], pressures[0][own], 1e-12)
    values = np.linalg.eigvalsh(matrices.stiffness[0])
    assert np.sum(values < 1e-10 * values[-1]) == {"membrane": 7, "plane": 1}.get(name, 6)


def strain_in_material_axes(stress, warming, shears):
    """The orthotropic law, as the manual states it, on tensors."""
    e1, e2, e3, nu12, nu13, nu23, _, *expansions = CONSTANTS.values()
    upper = np.array([[0, -nu12 / e2, -nu13 / e3], [0, 0, -nu23 / e3], [0, 0, 0]])
    compliance = np.diag([1 / e1, 1 / e2, 1 / e3]) + upper + upper.T
    normal = compliance @ np.diag(stress) + warming * np.array(expansions)
    g12, g13, g23 = shears
    shear = np.triu(stress, 1) / 2 / np.array([[1, g12, g13], [1, 1, g23], [1, 1, 1]])
    return np.diag(normal) + shear + shear.T


# At 40 degrees each constant has its value in CONSTANTS: within the table, or beyond its end.
TABLES = {name: value * np.array([3, 1.5, 0.5]) for name, value in CONSTANTS.items()}
TABLES = {name: [column, column * [1, 4 / 3, 7]] for name, column in TABLES.items()}
TABLES |= {"table_temperatures": [[0, 30, 50], [0, 20, 0]], "table_length": [3, 2]}


def test_orthotropic_solid_in_skew_axes_given_by_vectors_or_nodes():
    axes = Rotation.from_rotvec([0.4, -0.7, 0.2]).as_matrix()
    stress = np.array([[3.0, 1, -2], [1, 5, 4], [-2, 4, -2]])
    strain = axes.T @ strain_in_material_axes(axes @ stress @ axes.T, 40, (300, 250, 200)) @ axes
    points = np.vstack([bent(NATURAL[:8]), [[0, 0, 0], 2 * axes[0], axes[0] + axes[1]]])
    group = sx.Solid(
        [range(8)] * 2,
        **TABLES,
        shear_modulus_13=250.0,
        shear_modulus_23=200.0,
        material_axes=[axes[:2], np.eye(2, 3)],
        axis_nodes=[[-1, -1, -1], [8, 9, 10]],
    )
    matrices = each(group, points, temperatures=40.0)
    found = matrices.stress_matrix @ (points[:8] @ strain).ravel() + matrices.initial_stresses[:, 0]
    assert_close(found, [[3, 5, -2, 1, 4, -2]] * 2, 1e-11)


def test_material_angle_turns_from_the_first_side_and_sides_report_in_their_axes():
    def axes(angle):
        return Rotation.from_rotvec([0, 0, angle]).as_matrix().T

    def heading(start, end):
        return np.arctan2(*(FLAT[end] - FLAT[start])[::-1])

    material = axes(heading(0, 1) + np.radians(25))
    stress = np.array([[3.0, 1, 0], [1, -5, 0], [0, 0, 0]])
    strain = strain_in_material_axes(material @ stress @ material.T, 40, (300, 1, 1))
    motion = FLAT[:4] @ (material.T @ strain @ material)[:2, :2]
    group = sx.Plane([range(4)] * 2, **TABLES, material_angle=25.0, stress_points=5)
    matrices = each(group, QUAD, temperatures=40.0)
    found = matrices.stress_matrix @ motion.ravel() + matrices.initial_stresses[:, 0]
    normals = [heading(*side) - np.pi / 2 for side in ((3, 0), (1, 2), (0, 1), (2, 3))]
    expected = [(a @ stress @ a.T)[[0, 1, 2, 0], [0, 1, 2, 1]] for a in map(axes, [0, *normals])]
    assert_close(found, [np.ravel(expected)] * 2, 1e-11)


def test_brick_faces_take_pressure_and_fluid_and_report_in_their_axes():
    sides = np.array([1.0, 2, 3])
    group = sx.Brick(
        [range(8)] * 6,
        **ISOTROPIC,
        loaded_face=range(1, 7),
        pressure=[[1.0, 0]],
        fluid_weight_density=[[0, 1.0]],
        fluid_level=0.0,
        stress_faces=np.arange(1, 7)[:, None],
    )
    matrices = each(group, CORNERS * sides)
    totals = matrices.loads.reshape(6, 2, 8, 3).sum(axis=2)
    inwards = np.kron(np.diag(4 * sides.prod() / sides), [[-1], [1]])
    assert_close(totals[:, 0], inwards, 1e-13)
    assert_close(totals[2:4, 1], inwards[2:4] * [[0], [2]], 1e-13)
    # Four Gauss points across a half-wet face miss the kink at the surface by 4.3%.
    assert_close(totals[[0, 1, 4, 5], 1], inwards[[0, 1, 4, 5]] / 2, 0.05)

    stress = np.array([[3.0, 1, -2], [1, 5, 4], [-2, 4, -7]])
    strain = (1.2 * stress - 0.2 * stress.trace() * np.eye(3)) / 900
    found = matrices.stress_matrix @ (CORNERS * sides @ strain).ravel()
    expected = [[5, -7, 3, 4, -2, 1], [-7, 3, 5, -2, 1, 4], [3, 5, -7, 1, 4, -2]]
    assert_close(found, np.repeat(expected, 2, axis=0), 1e-12)


def test_solid_faces_take_corner_pressures_and_fluid():
    faces = [[1, 4, 8, 5], [2, 3, 7, 6], [1, 5, 6, 2], [4, 8, 7, 3], [1, 2, 3, 4], [5, 6, 7, 8]]
    corners = NATURAL[np.array(faces) - 1]
    down, surface = np.array([2, -1, 2]) / 3, np.array([-3, 0, -1])
    depths = (corners - surface) @ down
    zero = np.zeros((6, 4))
    group = sx.Solid(
        [range(20)] * 6,
        **ISOTROPIC,
        loaded_face=range(1, 7),
        pressure=np.stack([zero + 1, 2 * depths, zero, zero], axis=1),
        fluid_weight_density=[[0, 0, 2.0, 2.0]],
        fluid_surface=surface,
        fluid_down=[[down, down, 5 * down, -down]],
    )
    loads = each(group, NATURAL).loads.reshape(6, 4, 20, 3)
    inwards = -corners.mean(axis=1)
    shares = np.where(np.arange(20) < 8, -1 / 3, 4 / 3) * (inwards @ NATURAL[:20].T == -1)
    assert_close(loads[:, 0], shares[..., None] * inwards[:, None], 1e-13)
    assert_close(loads[:, 1].sum(axis=1), 8 * depths.mean(axis=1)[:, None] * inwards, 1e-13)
    assert_close(loads[:, 2], loads[:, 1], 1e-13)
    assert not loads[:, 3].any()


def test_solid_locations_hold_a_quadratic_field_even_with_a_subparametric_shape():
    group = sx.Solid(
        [range(21), [*range(20), -1]],
        youngs_modulus=1.0,
        poissons_ratio=0.0,
        geometry_nodes=[21, 8],
        stress_locations=range(1, 28),
    )
    stresses = each(group, NATURAL).stress_matrix @ (NATURAL**2 / 2).ravel()
    places = np.vstack([NATURAL, np.kron(np.eye(3), [[1], [-1]])])
    assert_close(stresses.reshape(2, 27, 6), [np.pad(places, ((0, 0), (0, 3)))] * 2, 1e-13)


def test_solid_masses_and_subparametric_volume():
    points = np.vstack([NATURAL, NATURAL[8] + [0, 0, 0.3]])
    raised = [*range(8), 21, *range(9, 20)]
    group = sx.Solid(
        [range(20), raised, raised], **ISOTROPIC, mass_density=1.0, geometry_nodes=[20, 8, 9]
    )
    masses = each(group, points, lambda element, nodes: element.lumped_mass(nodes))
    # On a cube the consistent diagonal is 7/270 of the mass at a corner and 16/270 on an edge.
    assert_close(masses[:2], [8 * np.repeat([7, 16], [8, 12]) / 248] * 2, 1e-13)
    assert masses[2].sum() == pytest.approx(8 + 0.3 * 4 / 3)


def test_consistent_masses_of_a_triangle_and_a_cube():
    def consistent(element, nodes):
        return element.consistent_mass(nodes)

    triangle = sx.Plane([[0, 1, 2]], **ISOTROPIC, mass_density=3.0, thickness=4.0)
    mass = each(triangle, [[0, 0, 0], [0, 2, 0], [0, 0.3, 1]], consistent)[0]
    merged = np.eye(3)[[0, 1, 2, 2]]
    assert_close(merged.T @ mass[::2, ::2] @ merged, 1 + np.eye(3), 1e-13)
    mass = each(sx.Brick([range(8)], **ISOTROPIC, mass_density=27.0), CORNERS, consistent)[0]
    assert_close(mass[::3, ::3], 2.0 ** np.sum(CORNERS[:, None] == CORNERS, axis=2), 1e-13)


def test_a_mixed_group_needs_few_kernels():
    cells = np.tile(np.arange(21), (40, 1))
    cells[:, 8:][np.random.default_rng(0).random((40, 13)) < 0.5] = -1
    cells[:5, 8:] = -1
    assert len(layout_of(sx.Model(NATURAL, sx.Solid(cells, **ISOTROPIC)))[0].batches) == 2
    flat = sx.Plane(
        [[0, 1, 2, 3], [0, 1, 2, -1], [0, 1, 2, 2]], **ISOTROPIC, stress_points=[0, 5, 2]
    )
    assert len(layout_of(sx.Model(QUAD, flat))[0].batches) == 1
    assert flat.stress_counts().tolist() == [0, 16, 8]
