"""Batches spread over devices. Run these with JAX_NUM_CPU_DEVICES=2, or on several GPUs."""

import jax
import numpy as np
import pytest
from jax.sharding import AxisType, NamedSharding, PartitionSpec

import sap4jax as sx
from experiments import models
from sap4jax import devices
from sap4jax.cli.closed_forms import comparisons
from sap4jax.cli.selftest import TOLERANCE
from tests.specimens import specimen
from tests.support import assert_close, cantilever, chain

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif("jax.device_count() < 2", reason="set JAX_NUM_CPU_DEVICES=2"),
]

ROWS = PartitionSpec("designs")
MODULI = np.array([2.0, 3.0, 4.0, 5.0])
ANALYSES = {
    name.partition(",")[0]: comparison
    for name, comparison in comparisons().items()
    if comparison.gradient and "solid" not in name
}


def mesh(kind=AxisType.Explicit):
    return jax.make_mesh((2,), ("designs",), (kind,), devices=jax.devices()[:2])


def spread(function):
    return jax.shard_map(jax.vmap(function), mesh=mesh(), in_specs=ROWS, out_specs=ROWS)


def sharded(array, kind=AxisType.Explicit):
    return jax.device_put(array, NamedSharding(mesh(kind), ROWS))


WAYS = {
    "shard_map": lambda function: jax.jit(spread(function))(sharded(MODULI)),
    "explicit": lambda function: jax.jit(jax.vmap(function))(sharded(MODULI)),
    "automatic": lambda function: jax.jit(jax.vmap(function))(sharded(MODULI, AxisType.Auto)),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", ANALYSES)
def test_every_analysis_and_its_gradient(name, way):
    computed, exact = ANALYSES[name][:2]
    values, slopes = WAYS[way](jax.value_and_grad(computed))
    expected = exact(MODULI + 1e-20j)  # a complex step gives the derivative
    assert_close(values, expected.real, TOLERANCE)
    assert_close(slopes, expected.imag / 1e-20, TOLERANCE)
    assert len(slopes.sharding.device_set) == 2


def stretch(modulus, force=1.0, solver="auto"):
    """It is 2 F / E."""
    changes = {"truss1.youngs_modulus": modulus * np.ones(2)}
    changes["nodal_loads"] = force * np.eye(18)[12].reshape(1, 3, 6)
    model = chain([1.0, 1.0], [0.0, 1.0]).update(changes)
    return sx.static(model, solver=solver).displacements[0, 2, 0]


@pytest.mark.parametrize("way", WAYS)
def test_a_solver_on_the_host(way):
    values, slopes = WAYS[way](jax.value_and_grad(lambda e: stretch(e, solver="superlu")))
    assert_close(values, 2 / MODULI, 1e-13)
    assert_close(slopes, -2 / MODULI**2, 1e-13)


@pytest.mark.parametrize("way", ["shard_map", "explicit"])
def test_the_derivative_by_a_shared_input_sums_over_the_devices(way):
    def total(force, moduli):
        each = spread if way == "shard_map" else jax.vmap
        return each(lambda modulus: stretch(modulus, force))(moduli).sum()

    moduli = np.linspace(1, 2, 600)  # enough for each device to work in chunks
    with jax.set_mesh(mesh()):
        by_force, by_moduli = jax.jit(jax.grad(total, (0, 1)))(3.0, sharded(moduli))
    assert_close(by_force, np.sum(2 / moduli), 1e-13)
    assert_close(by_moduli, -6 / moduli**2, 1e-13)


def test_the_default_device_is_heeded():
    stretch(2.0)  # so that what is kept for this mesh is on the first device
    with jax.default_device(jax.devices()[1]):
        found = stretch(4.0)
        assert devices.platform() == jax.devices()[1].platform
    assert found.devices() == {jax.devices()[1]}
    assert_close(found, 0.5, 1e-14)


def assert_can_be_spread(response):
    """JAX checks how each array is spread while it lowers a program, so none need be compiled."""

    def size(scale):
        return sum((part**2).sum() for part in jax.tree.leaves(response(scale)))

    for each in (spread, jax.vmap):
        program = jax.jit(each(jax.grad(size))).lower(sharded(MODULI))
        assert program.out_info.sharding.spec == ROWS


def scaled(model, scale):
    return model.update({"coordinates": scale * model.coordinates})


# Between them, these have every loop that an element kernel has.
@pytest.mark.parametrize("name", ["beam", "pipe", "brick", "hexahedron", "shell-classic"])
def test_elements_with_their_stresses(name):
    def response(scale):
        model = scaled(specimen(name), scale)
        result = sx.static(model)
        found = sx.von_mises(model, result), sx.weight(model), sx.base_shear(model, result)
        return found, sx.nodal_stresses(model, result)

    assert_can_be_spread(response)


def test_a_frame_with_constraints():
    beam = cantilever(6, tip=(-1, 2, 3, 0, 0, 0), mass_density=0.1)
    links = [sx.Prescribed([1], "Z", -0.01), sx.RigidBody(4, [5])]
    frame = sx.Model(
        beam.coordinates,
        beam.elements,
        fixed=beam.fixed.value,
        nodal_loads=beam.nodal_loads,
        constraints=links,
    )
    ground = np.sin(np.arange(11)[:, None] * [0.3, 0.5, 0.2])

    def response(scale):
        model = scaled(frame, scale)
        modes = sx.modal(model, 2, eigensolver="subspace", solver="device")
        motion = sx.history(model, 0.1, 10, ground=ground, mass="consistent", fields=True)
        members = sx.member_forces(model, sx.static(model))
        spectrum = sx.response_spectrum(sx.Record(scale * ground[:, 0], 0.1), [0.5, 1.0])
        return sx.mass_shares(model, modes), motion.fields.stresses, members, spectrum

    assert_can_be_spread(response)


def test_topology_by_multigrid_and_a_filtered_shape():
    cube = models.cube(6).model()
    radius = 1.5 * np.ptp(cube.coordinates) / 6
    topology = sx.Topology(cube, radius)
    top = np.flatnonzero(cube.coordinates[:, 2] == cube.coordinates[:, 2].max())
    shape = sx.ShapeFilter(cube, top, radius, held=[0])

    def response(scale):
        model = topology.model(topology.densities(np.full(6**3, 0.1) * scale))
        moved = shape.model(np.full(len(shape.nodes), 1e-3) * scale).coordinates
        return sx.compliance(sx.static(model, solver="multigrid")), moved

    assert_can_be_spread(response)
