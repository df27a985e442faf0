"""A contrast in stiffness: the digits are recovered, or the elements are named."""

import warnings

import jax
import numpy as np
import pytest
from pytest import approx

import sap4jax as sx
from tests.support import SECTION, SOLVERS, assert_close, cantilever

SPAN, OFFSET, RIGIDITY = 10.0, 0.1, 1000.0 * 0.5
# A cantilever that carries its load on a rigid extension.
FLEXIBILITY = (SPAN**3 / 3 + SPAN**2 * OFFSET + SPAN * OFFSET**2) / RIGIDITY


def offset(contrast):
    loads, masses = np.zeros((2, 3, 6))
    loads[2, 1], masses[2, 1] = 1.0, 2.0
    beams = sx.Beam([[0, 1], [1, 2]], **SECTION | {"youngs_modulus": [1e3, 1e3 * contrast]})
    points = np.outer([0, SPAN, SPAN + OFFSET], [1, 0, 0])
    return sx.Model(points, beams, fixed=[1, 0, 0], nodal_loads=loads, nodal_masses=masses)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_nearly_rigid_offset_keeps_its_digits(solver):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sx.AnalysisWarning)
        result = sx.static(offset(1e7), solver=solver)  # 4e13 between the diagonals
    assert result.displacements[0, 2, 1] == approx(FLEXIBILITY, rel=1e-9)
    assert_close(result.reactions[0, 0], [0, -1, 0, 0, 0, -SPAN - OFFSET], 1e-9)
    assert result.stresses["beam1"][0, 1, 7] == approx(1, rel=10 ** -float(result.digits))
    assert result.digits > 3


def test_its_derivative_keeps_them_too():
    def sag(inertia):
        return sx.static(offset(1e7).update({"beam1.inertia_3": inertia})).displacements[0, 2, 1]

    assert jax.jit(jax.grad(sag))(np.full(2, 0.5))[0] == approx(-FLEXIBILITY / 0.5, rel=1e-8)


@pytest.mark.slow
def test_its_frequency_and_history_keep_them():
    model, eigenvalue = offset(1e6), 1 / (2.0 * FLEXIBILITY)
    assert sx.modal(model, 1).eigenvalues[0] == approx(eigenvalue, rel=1e-8)
    motion = sx.history(model, 0.1, 100, load_factors=np.ones(101), displacements=[(2, 1)])
    turn = 2 * np.arctan(np.sqrt(eigenvalue) * 0.1 / 2)  # the trapezoidal rule's, in each step
    expected = FLEXIBILITY * (1 - np.cos(turn * np.arange(1, 101)))
    assert_close(motion.displacements[:, 0], expected, 1e-7)


def test_lost_digits_name_the_elements():
    named = r"element 2 of beam1 is \de\+\d+ times stiffer than element 1 of beam1"
    with pytest.warns(sx.AnalysisWarning, match=rf"about [34] correct digits, as {named}"):
        sx.spectrum(offset(3e5), [0, 99], [1, 1], modes=1, direction=(0, 1, 0))
    with pytest.raises(sx.AnalysisError, match=rf"about [012] correct digits, as {named}"):
        sx.spectrum(offset(1e7), [0, 99], [1, 1], modes=1, direction=(0, 1, 0))
    with pytest.raises(sx.MechanismError, match=named):
        sx.static(offset(1e13))


def test_a_slender_cantilever_is_corrected():
    result = sx.static(cantilever(1500, tip=(0, 1, 0, 0, 0, 0)))
    assert result.displacements[0, -1, 1] == approx(SPAN**3 / 3 / RIGIDITY, rel=1e-9)
    assert_close(result.stresses["beam1"][0, :, 7], np.ones(1500), 10 ** -float(result.digits))


def test_a_very_stiff_skew_spring_moves_its_node_along_its_axis_alone():
    along, across = np.array([0.6, 0.8, 0]), np.array([-0.8, 0.6, 0])
    springs = sx.Boundary(
        [0, 0], direction=[along, across], stiffness=[1e13, 1.0], displacement=[0.5, 0]
    )
    result = sx.static(sx.Model([[0, 0, 0]], springs, nodal_loads=[[*across, 0, 0, 0]]))
    assert_close(result.displacements[0, 0, :3], 0.5 * along + across, 1e-9)
    assert_close(result.stresses["boundary1"][0, :, 0], [0, 1], 1e-6)
