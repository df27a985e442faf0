"""Nodal stresses, their error estimate and geometric stiffness, against elasticity theory."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jaxtyping import Float
from scipy.spatial.transform import Rotation

import sap4jax as sx
from experiments.verification.grids import NODES, grid, pressurised, quarter_ring
from sap4jax.arrays import replaced
from sap4jax.assembly.layout import layout_of
from sap4jax.assembly.structure import per_element
from sap4jax.cells import QUAD8
from sap4jax.elements.kernels.mesh_cells import upside_down
from sap4jax.elements.solid import NATURAL
from tests.imposed import imposed
from tests.specimens import specimen
from tests.support import assert_close, quick_and_slow

MODULUS, RATIO, EXPANSION, WARMING = 200.0, 0.25, 1e-3, 30.0
MATERIAL = {"youngs_modulus": MODULUS, "poissons_ratio": RATIO, "thermal_expansion": EXPANSION}
SLOPES = np.array([[0.3, -0.2, 0.5], [0.1, 0.7, 0.4], [-0.6, 0.2, -0.1]])
TURN = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()
STATES = ("plane_stress", "plane_strain", "axisymmetric")
KINDS = quick_and_slow(["brick", "solid", "membrane", *STATES], ["brick"])


def components(tensor):
    return tensor[..., [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]


def hooke(strain, plane_stress=False):
    """In plane stress, X is the normal."""
    shear, lame = MODULUS / (2 + 2 * RATIO), MODULUS * RATIO / (1 + RATIO) / (1 - 2 * RATIO)
    strain = (strain + strain.T) / 2
    if plane_stress:
        strain[0, 0] = -RATIO / (1 - RATIO) * (strain[1, 1] + strain[2, 2])
    return lame * np.trace(strain) * np.eye(3) + 2 * shear * strain


@functools.cache
def patch(kind):
    """A model, its volume, its axes, and a displacement gradient that it can take.

    The mesh runs from Y = 1 to 3 with a unit section. Its last element is collapsed to an edge,
    and a solid's first lacks some nodes. Load case 2 is the only warm one.
    """
    nodes = {"brick": NODES["brick"], "solid": NATURAL}.get(kind, NODES["plane"])
    solid = nodes.shape[1] == 3

    def shape(along, up, across=0.0):
        return across, 1 + 2 * along, up * np.minimum(3 - 3 * along, 1)

    mesh = grid((3, 1, 1)[: nodes.shape[1]], nodes, shape)
    cells, axes = mesh.cells, TURN if kind == "membrane" else np.eye(3)
    slopes = SLOPES if solid else SLOPES * np.outer([0, 1, 1], [0, 1, 1])
    if kind == "solid":
        cells[0, [9, 13, 17, 20]] = -1
    if not solid:
        cells[-1] = cells[-1, [3, 0, 1, 2]]  # the repeated node comes last
    if kind == "axisymmetric":
        slopes = np.diag([0.7, 0.7, -0.1])
    inputs = MATERIAL | {"thermal_factor": [0.0, 2.0]} | ({} if solid else {"thickness": 1.0})
    if kind in STATES:
        group = sx.Plane(cells, state=kind, **inputs)
    else:
        group = getattr(sx, kind.title())(cells, **inputs)
    model = sx.Model(
        np.vstack([mesh.coordinates @ axes, [9, 9, 9]]),
        [group, sx.Truss([[0, len(mesh.unit)]], area=1.0, youngs_modulus=1.0)],
        temperatures=WARMING,
        load_multipliers=[[1, 0], [0, 0.5], [1, 0]],
    )
    volume = 20 / 9 + 23 / 27 if kind == "axisymmetric" else 5 / 3
    return model, volume, axes, slopes


def uniform_stresses(kind):
    """In global axes: under the patch's displacement gradient, and when held and warmed."""
    _, _, axes, slopes = patch(kind)
    plane_stress = kind in ("membrane", "plane_stress")
    strains = slopes, -EXPANSION * WARMING * np.eye(3)
    return np.stack([axes.T @ hooke(strain, plane_stress) @ axes for strain in strains])


def motions(kind):
    """Uniform strain, none, and pure bending about X, which only the rectangles can follow."""
    model, _, axes, slopes = patch(kind)
    local = np.asarray(model.coordinates) @ axes.T
    x, y, z = local.T
    across = RATIO / (1 - RATIO) if kind == "plane_strain" else RATIO
    sideways = x * (kind in ("brick", "solid"))
    bent = [-RATIO * sideways * z, y * z, -(y**2 + across * z**2 - RATIO * sideways**2) / 2]
    return np.stack([local @ slopes.T, 0 * local, np.transpose(bent)]) @ axes


@pytest.mark.parametrize("kind", KINDS)
def test_uniform_and_thermal_stresses_are_exact_at_every_node(kind):
    model = patch(kind)[0]
    (name, group), _ = model.groups.items()
    found = sx.nodal_stresses(model, imposed(model, motions(kind)))
    assert list(found) == [name]
    found = np.asarray(found[name])
    own = np.isin(np.arange(found.shape[1]), group.connectivity.value)
    expected = components(uniform_stresses(kind))[:, None] * own[:, None]
    assert_close(found[0], expected[0], 1e-10)
    assert_close(found[1], expected[1], 1e-10)
    assert not found[:, ~own].any()

    if kind != "axisymmetric":  # the surface stress of one element through the depth
        axes = patch(kind)[2]
        _, y, z = axes @ np.asarray(model.coordinates).T
        free = own & (np.abs(y - 2) < 0.1 if kind == "solid" else y < 2)
        modulus = MODULUS / (1 - RATIO**2 * (kind == "plane_strain"))
        bending = np.diag([RATIO * (kind == "plane_strain"), 1, 0])
        expected = modulus * np.outer(z[free], components(axes.T @ bending @ axes))
        assert_close(found[2, free], expected, 1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_geometric_stiffness_is_the_work_of_the_stresses_on_second_order_strains(kind):
    model, volume, axes, slopes = patch(kind)
    fields = imposed(model, motions(kind)).displacements
    # A membrane's stresses resist motion out of its plane too.
    slopes = axes.T @ (SLOPES * [0, 1, 1] if kind == "membrane" else slopes) @ axes
    trial = imposed(model, [np.asarray(model.coordinates) @ slopes.T]).displacements[0]

    @jax.jit
    def works(model, batch):
        def work(element):
            def in_case(field, shares):
                matrix = element.geometric_stiffness(model.nodes, element.under(field, shares))
                motion = element.under(jnp.asarray(trial), shares).motion
                return motion @ matrix @ motion

            return jax.vmap(in_case)(fields[:2], model.load_multipliers[:2])

        return batch.map(model.elements[0], work).sum(axis=0)

    found = sum(works(model, batch) for batch in layout_of(model)[0].batches[:-1])
    expected = volume * np.sum(uniform_stresses(kind) * (slopes.T @ slopes), axis=(1, 2))
    np.testing.assert_allclose(found, expected, rtol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plane", "solid"])
def test_the_stresses_inside_are_those_that_the_matrices_balance(name):
    """With orthotropy, uneven temperatures and load sets, they must give the same nodal forces."""
    model = specimen(name)
    field = np.random.default_rng(0).normal(size=(len(model.coordinates), 6)) * 1e-3

    def misfit(element):
        element = replaced(element, weight_density=0.0, pressure_factor=jnp.zeros(2))
        state = element.under(jnp.asarray(field), model.load_multipliers[0])
        matrices = element.matrices(model.nodes)
        inside = element._stress_field(model.nodes, state)
        forces = inside.points.forces(inside.stresses)
        expected = matrices.stiffness @ state.motion - state.shares @ matrices.loads
        return jnp.abs(forces - expected).max() / jnp.abs(expected).max()

    (found,) = jax.jit(lambda: per_element(model, layout_of(model)[0], misfit))().values()
    assert found.max() < 1e-10


def lame_ring(count):
    """A pressurised ring in plane strain, its result, and the radii of its nodes."""
    ring = quarter_ring("plane", count)
    model = pressurised("plane", ring, 0.3)
    return model, sx.static(model), 1 + ring.unit[:, 0]


@pytest.mark.slow
def test_a_ring_converges_and_the_estimate_points_to_its_bore():
    estimates = []
    for count in (6, 11):  # of one size class
        model, result, radii = lame_ring(count)
        largest = sx.principal_stresses(sx.nodal_stresses(model, result)["plane1"])[0, :, 0]
        # The radial stress at the bore is that of half an element further in, and its slope is
        # 8 / 3. Poisson's effect passes a share of that error on to the hoop stress.
        assert np.abs(largest - (1 + 4 / radii**2) / 3).max() < 0.3 / 0.7 * (8 / 3) / (2 * count)
        errors = np.asarray(sx.stress_error(model, result)["plane1"][0])
        depths = radii[model.elements[0].connectivity.value].min(axis=1)
        assert depths[errors.argmax()] < 1.2 and errors[depths > 1.7].max() < errors.max() / 3
        estimates.append(np.sqrt(np.mean(errors**2)))
    assert np.log(estimates[0] / estimates[1]) / np.log(11 / 6) == pytest.approx(1, abs=0.15)


def strip(count=4):
    """A row of membranes along X without Poisson's effect, and the stretch x^2 / 2 on it."""
    mesh = grid((count, 1), NODES["membrane"], lambda along, up: (along, up, 0))
    group = sx.Membrane(mesh.cells, thickness=1.0, youngs_modulus=1.0, poissons_ratio=0.0)
    model = sx.Model(mesh.coordinates, group)
    return model, imposed(model, [mesh.coordinates**2 / 2 * [1, 0, 0]])


def test_the_estimate_is_the_true_error_of_a_linear_stress():
    # Inside, the error is x less its mean, and the largest stress is that of the last element.
    errors = sx.stress_error(*strip())["membrane1"][0]
    np.testing.assert_allclose(errors[1:3], (1 / 4) / np.sqrt(12) / (7 / 8))


@pytest.mark.slow
def test_the_estimate_is_the_true_error_of_a_curved_stress_in_quadratic_elements():
    # The stress x^2 differs from each element's line by h^2 (t^2 - 1 / 12), and nowhere jumps.
    mesh = grid((6, 1), QUAD8.natural, lambda along, up: (along, up, 0))
    group = sx.Quadrilateral(mesh.cells, youngs_modulus=1.0, poissons_ratio=0.0)
    model = sx.Model(mesh.coordinates, group, load_multipliers=[[1], [1]])
    x = mesh.coordinates * [1, 0, 0]
    errors = sx.stress_error(model, imposed(model, [x**3 / 3, x**2]))["quadrilateral1"]
    np.testing.assert_allclose(errors[0, 1:-1], (1 / 36) / np.sqrt(180) / (1 - 1 / 216))
    assert errors[1].max() < 1e-12


@pytest.mark.slow
def test_derivatives_in_a_batch_with_an_unloaded_and_a_failed_design():
    model, result = strip()

    def responses(modulus, factor, ok):
        design = model.update({"membrane1.youngs_modulus": jnp.full((4, 1), modulus)})
        own = replaced(result, displacements=factor * result.displacements, ok=ok)
        stresses = sx.nodal_stresses(design, own)["membrane1"]
        error = sx.stress_error(design, own)["membrane1"].sum()
        peak = sx.von_mises_stress(stresses).max() + sx.principal_stresses(stresses).max()
        return jnp.where(ok, peak + error, 0.0)

    slopes = jax.jit(jax.vmap(jax.grad(responses), (None, 0, 0)))
    found = slopes(3.0, np.array([2.0, 0.0, np.nan]), np.array([True, True, False]))
    np.testing.assert_allclose(found, [2 * 2 * 7 / 8, 0, 0], atol=1e-12)


def test_modes_and_instants_carry_no_thermal_load():
    model = patch("brick")[0]
    still = imposed(model, np.zeros((3, len(model.coordinates), 3))).displacements

    class Shapes(sx.extend.Result):
        shapes: Float[jax.Array, "mode node direction"]

    assert not sx.nodal_stresses(model, Shapes(still))["brick1"].any()


def test_shells_that_run_the_other_way_are_found():
    cells = grid((3, 2), NODES["plane"], lambda along, up: (along, up, 0)).cells
    cells[[0, 4]] = cells[[0, 4], ::-1]
    fin = [[1, 4, 20, 21]]  # on a side that three share, so a sheet of its own
    shells = sx.Shell(np.vstack([cells, fin]), thickness=1.0, elasticity=np.eye(3))
    assert np.flatnonzero(upside_down(shells)).tolist() == [0, 4]


def test_a_result_that_cannot_serve_is_refused():
    model, result = strip()
    held = sx.Model(model.coordinates, model.elements, fixed=np.arange(10) == 0)
    two_cases = sx.Model(model.coordinates, model.elements, load_multipliers=[[1], [2]])
    peaks = sx.SpectrumResult(*[None] * 7)
    batch = jax.tree.map(lambda leaf: leaf[None], result)
    for arguments, message in [
        ((strip(5)[0], result), "nodes or elements differ"),
        ((two_cases, result), "load cases differ"),
        ((held, result), "moves where this model is fixed"),
        ((model, peaks), "which a spectrum result has lost"),
        ((model, batch), "inside jax.vmap"),
        ((sx.Job(model), result), "pass job.model"),
        ((model, result.displacements), "needs the result of an analysis"),
    ]:
        with pytest.raises(sx.ModelError, match=message):
            sx.nodal_stresses(*arguments)
    with pytest.raises(sx.ModelError, match="face must be one of"):
        sx.nodal_stresses(model, result, face="upper")
    with pytest.raises(sx.AnalysisError, match="failed"):
        sx.stress_error(model, replaced(result, ok=np.False_))
    with pytest.raises(sx.ModelError, match="six components"):
        sx.von_mises_stress(np.zeros((6, 3)))
