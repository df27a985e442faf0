import jax
import numpy as np
import pytest
from pytest import approx

import sap4jax as sx
from tests.support import SECTION, SOLVERS, assert_close, cantilever, line


def simple_span(axis=(1, 0, 0), hinge=False, twist_held=True):
    coordinates, connectivity = line(4, axis=axis)
    fixed, releases = np.zeros((5, 6), bool), np.zeros((4, 12), bool)
    fixed[[0, -1], :3], fixed[0, 3], releases[1, 11] = True, twist_held, hinge
    return sx.Model(coordinates, sx.Beam(connectivity, **SECTION, releases=releases), fixed=fixed)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_beam_that_can_spin_is_found_although_nothing_loads_it(solver):
    with pytest.raises(sx.MechanismError, match=r"node \d.*direction RX"):
        sx.static(simple_span(twist_held=False), solver=solver)
    for axis in np.random.default_rng(0).normal(size=(20, 3)):  # round-off hides these
        with pytest.raises(sx.MechanismError, match=r"node \d.*direction R[XYZ]"):
            sx.static(simple_span(axis, twist_held=False), solver=solver)


@pytest.mark.slow
def test_a_hinge_at_midspan():
    with pytest.raises(sx.MechanismError, match=r"node [234].*direction Y"):
        sx.static(simple_span(hinge=True))
    assert not jax.jit(sx.static)(simple_span(hinge=True)).ok


def test_round_off_from_releases_holds_nothing():
    pinned = np.isin(np.arange(12), [3, 4, 5, 10, 11])
    with pytest.raises(sx.MechanismError, match=r"node 2 .*direction Y, is loaded"):
        sx.static(cantilever(1, tip=(0, 1, 0, 0, 0, 0), releases=pinned, inertia_3=0.77))
    result = sx.static(cantilever(1, tip=(1, 0, 0, 0, 0, 0), releases=pinned, inertia_3=0.77))
    assert result.active[1].tolist() == [True] + [False] * 5


@pytest.mark.slow
def test_round_off_from_a_rigid_link_holds_nothing():
    coordinates = [[0, 0, 0], [1.1, 0.3, 0.7], [2.3, 1.9, 0.1]]
    fixed = np.zeros((3, 6), bool)
    fixed[0, :5] = True
    model = sx.Model(coordinates, sx.Beam([[1, 2]], **SECTION), fixed=fixed, masters=[-1, 0, 0])
    with pytest.raises(sx.MechanismError, match=r"node 1 .*direction RZ"):
        sx.static(model)


@pytest.mark.parametrize("solver", SOLVERS[1:])
@pytest.mark.slow
def test_a_cantilever_of_500_elements_is_sound(solver):
    result = sx.static(cantilever(500, tip=(0, 1, 0, 0, 0, 0)), solver=solver)
    assert result.displacements[0, -1, 1] == approx(1000 / (3 * 500), rel=1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
def test_stiff_springs_beside_soft_members_are_sound(solver):
    beam = cantilever(2, tip=(0, 1, 0, 0, 0, 0), youngs_modulus=1e-3)
    springs = sx.Boundary([0, 0, 0], direction=np.eye(3), rotational=True, stiffness=1e20)
    model = sx.Model(beam.coordinates, [*beam.elements, springs], nodal_loads=beam.nodal_loads)
    result = sx.static(model, solver=solver)
    assert result.displacements[0, -1, 1] == approx(1000 / (3 * 0.5e-3), rel=1e-10)
    assert_close(result.stresses["boundary2"][0], [[0, 0], [1, 0], [0, 10]], 1e-10)
