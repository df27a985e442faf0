"""Every analysis compiles for a GPU, with its gradient, for a batch, and never calls the host.

Each test is one program, and combines several features, because compiling is what takes the time.
"""

import jax
import numpy as np
import pytest

import sap4jax as sx
from experiments import h100, models
from experiments.gallery.flat import squares
from sap4jax.linalg.multigrid import fallback
from tests.support import cantilever

pytestmark = pytest.mark.slow

GROUND = np.sin(np.arange(11)[:, None] * [0.3, 0.5, 0.2])
# It is small enough for `auto` to take the dense solver.
TOWER = models.tower().model().update({"truss1.mass_density": np.ones(72)})


def assert_stays_on_the_device(response, design):
    """`response` of a batch of designs, and the gradient for each."""

    def size(design):
        return sum((part**2).sum() for part in jax.tree.leaves(response(design)))

    found = h100.count(jax.vmap(jax.value_and_grad(size)), np.stack([design] * 3))
    assert found.host_calls == set()


def assert_tower_stays_on_the_device(response):
    assert_stays_on_the_device(
        lambda areas: response(TOWER.update({"truss1.area": areas})), np.ones(72)
    )


def test_banded_statics_of_a_frame_with_supports_and_constraints():
    beam = cantilever(6, tip=(1, 2, 3, 0, 0, 0))
    model = sx.Model(
        beam.coordinates,
        [*beam.elements, sx.Boundary([6], direction=[0, 1, 1], stiffness=5.0)],
        fixed=beam.fixed.value,
        nodal_loads=beam.nodal_loads,
        constraints=[
            sx.Prescribed([1], "Z", -0.01),
            sx.Equation([[2, 3]], "X", [1.0, -1.0]),
            sx.RigidBody(4, [5]),
        ],
    )

    def response(areas):
        result = sx.static(model.update({"beam1.area": areas}))
        return result.displacements, result.reactions, result.stresses

    assert_stays_on_the_device(response, np.ones(6))


def test_topology_with_nodal_stresses_in_mixed_precision():
    points, cells = squares(np.ones((8, 4), bool))
    loads = np.outer(points[:, 0] == 8, [0, 1, 0, 0, 0, 0])
    plate = sx.Quadrilateral(cells, **models.STEEL)
    topology = sx.Topology(sx.Model(points, plate, fixed=points[:, 0] == 0, nodal_loads=loads), 1.5)

    def response(unknowns):
        model = topology.model(topology.densities(unknowns))
        result = sx.static(model, solver=sx.DeviceSolver(mixed_precision=True))
        return sx.compliance(result), sx.nodal_stresses(model, result)

    assert_stays_on_the_device(response, np.ones(32))


class MultigridWithFallback(sx.extend.Solver):
    """What `auto` makes of a large solid."""

    def prepare(self, pattern, *, few_solves):
        return fallback.prepare(pattern, pattern.prepared(sx.DeviceSolver()), budget=200)


def test_multigrid_with_its_fallback():
    cube = models.cube(6).model()

    def response(moduli):
        model = cube.update({"brick1.youngs_modulus": moduli})
        return sx.static(model, solver=MultigridWithFallback()).displacements

    assert_stays_on_the_device(response, np.ones(6**3))


def test_lanczos_with_a_spectrum_and_a_modal_history():
    def response(model):
        modes = sx.modal(model, 3)
        peaks = sx.spectrum(
            model, [0, 99], [1, 2], modes=modes, direction=(0, 1, 1), combine_modes="cqc"
        )
        motion = sx.history(model, 0.1, 10, ground=GROUND, modes=modes, displacements=[(0, 1)])
        return modes.frequencies, peaks.stresses, motion.displacements

    assert_tower_stays_on_the_device(response)


def test_subspace_iteration_and_a_direct_history():
    def response(model):
        modes = sx.modal(model, 3, eigensolver="subspace")
        motion = sx.history(model, 0.1, 10, ground=GROUND, displacements=[(0, 1)])
        return modes.shapes, motion.displacements

    assert_tower_stays_on_the_device(response)


def test_buckling_and_p_delta():
    def response(model):
        return sx.buckling(model, 2).factors, sx.p_delta(model).displacements

    assert_tower_stays_on_the_device(response)
