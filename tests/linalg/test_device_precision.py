"""A float32 factor gives the digits and the verdicts of a float64 one."""

import warnings

import jax
import numpy as np
import pytest
from pytest import approx

import sap4jax as sx
from sap4jax.linalg.device.mixed import Mixed
from sap4jax.linalg.device.solver import Device
from sap4jax.linalg.solvers import backend_for
from tests.linalg.matrices import case, membrane, pattern_of, shifted, solve, vectors
from tests.support import assert_close, cantilever
from tests.trust.test_digits import FLEXIBILITY, OFFSET, RIGIDITY, SPAN, offset

MIXED, PLAIN = sx.DeviceSolver(mixed_precision=True), sx.DeviceSolver(mixed_precision=False)


def test_it_is_for_statics_and_by_default_only_where_the_factor_is_most_of_the_work():
    def is_mixed(solver, pattern, few_solves=True):
        return isinstance(backend_for(solver, pattern, few_solves=few_solves), Mixed)

    small, flat = case("mixed")[1], membrane()[1]
    solid = pattern_of(np.ones((1200, 1200)), np.arange(1200) // 6)[0]
    assert is_mixed(MIXED, small)
    assert not is_mixed(MIXED, small, few_solves=False)
    assert [is_mixed("device", each) for each in (small, flat, solid)] == [False, False, True]
    assert not is_mixed(PLAIN, solid)


@pytest.mark.slow
def test_a_float64_factor_is_made_only_if_a_design_needs_it():
    matrix, pattern, values = case("apart")
    plain, made = backend_for(PLAIN, pattern), []

    class Watched(Device):
        def factor(self, values):
            jax.debug.callback(lambda: made.append(values.dtype.name))
            return super().factor(values)

    backend = Mixed.around(Watched(plain.plan, plain.schedules), pattern)
    both, rhs = jax.jit(jax.vmap(solve, (None, 0, None))), vectors(1, len(matrix))

    # The second design's entries are far outside the range of float32.
    units = 10.0 ** np.linspace(-30, 30, len(matrix))
    scaled = values * units[pattern.rows()] * units[pattern.columns]
    found = jax.block_until_ready(both(backend, np.stack([values, scaled]), rhs))
    assert_close(found[0], np.linalg.solve(matrix, rhs.T).T, 1e-13)
    assert_close(found[1] * units, np.linalg.solve(matrix, (rhs / units).T).T, 1e-13)
    assert set(made) == {"float32"}

    # The least eigenvalue is 0.1, so the second design has a condition number of about 1e11.
    soft = shifted(pattern, values, 0.1 - 1e-10)
    found = jax.block_until_ready(both(backend, np.stack([values, soft]), rhs))
    assert_close(found[0], np.linalg.solve(matrix, rhs.T).T, 1e-13)
    assert_close(found[1], np.linalg.solve(pattern.to_scipy(soft).toarray(), rhs.T).T, 1e-4)
    assert "float64" in made


@pytest.mark.slow
def test_a_nearly_rigid_offset_keeps_its_digits_and_a_rigid_one_is_named():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sx.AnalysisWarning)
        mixed, plain = (sx.static(offset(1e7), solver=solver) for solver in (MIXED, PLAIN))
    assert mixed.displacements[0, 2, 1] == approx(FLEXIBILITY, rel=1e-9)
    assert_close(mixed.reactions[0, 0], [0, -1, 0, 0, 0, -SPAN - OFFSET], 1e-9)
    assert mixed.digits == approx(plain.digits, abs=0.5)
    with pytest.raises(sx.MechanismError, match=r"element 2 of beam1 is \de\+\d+ times stiffer"):
        sx.static(offset(1e13), solver=MIXED)


@pytest.mark.slow
def test_a_batch_of_gradients_falls_back_and_keeps_a_mechanism_to_itself():
    def sag(inertia):
        result = sx.static(offset(1.0).update({"beam1.inertia_3": inertia}), solver=MIXED)
        return result.displacements[0, 2, 1], result.ok

    inertias = np.array([[0.5, 0.5], [0.5, 5e6], [0.5, 5e13]])
    (sags, ok), slopes = jax.jit(jax.vmap(jax.value_and_grad(sag, has_aux=True)))(inertias)
    assert ok.tolist() == [True, True, False]
    assert sags[:2] == approx([(SPAN + OFFSET) ** 3 / 3 / RIGIDITY, FLEXIBILITY], rel=1e-9)
    assert slopes[:2, 0] == approx(-FLEXIBILITY / 0.5, rel=1e-8)


@pytest.mark.slow
def test_a_slender_cantilever_keeps_its_digits():
    model = cantilever(1500, tip=(0, 1, 0, 0, 0, 0))
    mixed, plain = (sx.static(model, solver=solver) for solver in (MIXED, PLAIN))
    assert mixed.displacements[0, -1, 1] == approx(SPAN**3 / 3 / RIGIDITY, rel=1e-9)
    assert mixed.digits == approx(plain.digits, abs=0.5)


@pytest.mark.slow
def test_a_mechanism_that_no_load_excites_is_found():
    bars = sx.Truss([[0, 1], [1, 2], [2, 3]], area=1.0, youngs_modulus=1.0)
    fixed, loads = np.ones((4, 6), bool), np.zeros((4, 6))
    fixed[1:3, :2] = False
    loads[1, :2] = 0.3, 1.1  # along the first bar of a four-bar linkage
    points = [[0, 0, 0], [0.3, 1.1, 0], [1.7, 1.3, 0], [2.1, 0, 0]]
    with pytest.raises(sx.MechanismError, match=r"node [23]"):
        sx.static(sx.Model(points, bars, fixed=fixed, nodal_loads=loads), solver=MIXED)
