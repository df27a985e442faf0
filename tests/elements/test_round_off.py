"""No decision in an element rests on the last digits of its input, or on its units."""

import jax
import numpy as np
import pytest

import sap4jax as sx
from sap4jax.assembly.layout import layout_of
from sap4jax.elements.shell.membrane import has_drilling
from sap4jax.numerics import without_round_off
from tests.support import SECTION

NOISE = np.cos(np.pi / 2)


def of_each_element(model, function):
    (batch,) = layout_of(model)[0].batches
    return jax.jit(lambda m: batch.map(m.elements[0], lambda one: function(one, m.nodes)))(model)


def diagonal(model):
    return np.diag(of_each_element(model, lambda one, nodes: one.matrices(nodes).stiffness)[0])


def test_cosines_lose_their_round_off_but_not_their_derivatives():
    cosines = np.array([NOISE, 1e-9, -1])
    values, slopes = jax.jvp(without_round_off, (cosines,), (np.ones(3),))
    np.testing.assert_array_equal(values, [0, 1e-9, -1])
    np.testing.assert_array_equal(slopes, 1)


def test_a_spring_holds_nothing_across_its_axis():
    spring = sx.Boundary([0], direction=[1e6 * NOISE, 1e6, 0], stiffness=5.0)
    np.testing.assert_array_equal(diagonal(sx.Model([[0, 0, 0]], spring)), [0, 5, 0, 0, 0, 0])


def test_a_hinge_holds_nothing_about_its_pin():
    hinge = np.arange(12) == 11
    beam = sx.Beam([[0, 1]], **SECTION, orientation=[0, 1, NOISE], releases=hinge)
    np.testing.assert_array_equal(diagonal(sx.Model([[0, 0, 0], [2, 0, 0]], beam)) == 0, hinge)


def test_a_length_is_judged_against_its_coordinates():
    along = [0.3, 0.1 + 0.2, 1e-20, 2e-20]
    bars = sx.Truss([[0, 1], [2, 3]], area=1.0, youngs_modulus=1.0)
    model = sx.Model(np.outer(along, [1, 0, 0]), bars)
    faults = of_each_element(model, lambda one, nodes: one.faults(nodes))
    np.testing.assert_array_equal(faults["has zero length"], [True, False])


@pytest.mark.parametrize(("off", "is_real"), [(-1e-13, False), (1e-13, False), (1e-2, True)])
def test_a_slope_of_thirty_degrees_is_not_split_by_round_off(off, is_real):
    angle = np.pi / 6 + off
    fixed_about_z = np.tile([False, False, True], (4, 1))
    assert has_drilling(fixed_about_z, np.array([0, -np.sin(angle), np.cos(angle)])) == is_real
