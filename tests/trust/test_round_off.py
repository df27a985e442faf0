"""Which directions are live does not rest on the last digits of a coordinate."""

import jax
import numpy as np
import pytest
from pytest import approx

import sap4jax as sx

# The middle of three bars at 45 degrees, under a unit load (Timoshenko and Young).
MIDDLE_FORCE = 1 / (1 + 2 * np.cos(np.pi / 4) ** 3)


def three_bars(lift, scale=1.0, origin=0.7):
    points = scale * (np.array([[-1, 1, 0], [0, 1, lift], [1, 1, 0], [0, 0, 0]]) + origin)
    loads = np.zeros((4, 6))
    loads[3, 1] = -1
    bars = sx.Truss([[0, 3], [1, 3], [2, 3]], area=1.0, youngs_modulus=5.0)
    return sx.Model(points, bars, fixed=[1, 1, 1, 0], nodal_loads=loads)


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize(("lift", "origin"), [(2e-16, 0.7), (1e-13, 0.0), (2e-9, 5e6)])
def test_a_flat_truss_stays_flat(lift, origin, scale):
    result = sx.static(three_bars(lift, scale, origin))
    assert result.stresses["truss1"][0, 1, 1] == approx(MIDDLE_FORCE, rel=1e-8)
    assert not result.active[3, 2]


def test_a_truss_that_is_not_quite_flat_says_so():
    with pytest.warns(sx.AnalysisWarning, match=r"node 4 .*direction Z, is held only by a slope"):
        sx.static(three_bars(1e-8))


def test_merged_coordinates_keep_their_own_derivatives():
    model = three_bars(0.0)

    def sag(points):
        return sx.static(model.update({"coordinates": points})).displacements[0, 3, 1]

    step = 1e-6 * np.outer([0, 1, 0, 0], [0, 1, 0])  # this node shares its Y with two others
    difference = (sag(model.coordinates + step) - sag(model.coordinates - step)) / 2e-6
    assert jax.jit(jax.grad(sag))(model.coordinates)[1, 1] == approx(float(difference), rel=1e-7)


def linked(arm):
    """A master on a spring, whose slave in line with it has a spring too."""
    springs = sx.Boundary([0, 1], direction=[1, 0, 0], stiffness=[1.0, 3.0])
    points = [[0, 0.3, 0], [2, 0.3 + arm, 0]]
    return sx.Model(points, springs, masters=[-1, 0], nodal_loads=np.eye(12)[0].reshape(2, 6))


def test_a_link_in_line_has_no_arm():
    model = linked(1e-16)
    assert sx.static(model).displacements[0, 0, 0] == approx(1 / 4)


def test_a_tiny_arm_says_so():
    model = linked(1e-8)
    with pytest.warns(sx.AnalysisWarning, match=r"node 1 .*direction RZ, is held only by"):
        sx.static(model)


@pytest.mark.parametrize("scale", [1e-14, 1.0, 1e14])
def test_an_unheld_moment_is_found_in_any_units(scale):
    model = three_bars(0.0, scale)
    loads = np.array(model.nodal_loads)
    loads[0, 3, 5] = 1e-3 * scale
    with pytest.raises(sx.MechanismError, match="direction RZ, is loaded"):
        sx.static(model.update({"nodal_loads": loads}))
