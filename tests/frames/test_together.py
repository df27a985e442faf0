"""Features that were each right alone, and have been wrong together."""

import types
import warnings

import jax
import numpy as np
import pytest

import sap4jax as sx
from sap4jax.assembly.equations import Equations
from sap4jax.assembly.layout import layout_of
from sap4jax.cells import QUAD8
from sap4jax.input_warnings import span_doubts
from sap4jax.model import warn_of_repeated_loads
from tests.frames.test_member_loads import DOWN, LINE, simple_span
from tests.support import SECTION, assert_close

pytestmark = pytest.mark.filterwarnings("error::sap4jax.AnalysisWarning")

ELASTIC = {"youngs_modulus": 200.0, "poissons_ratio": 0.3}


def test_round_off_in_one_force_leaves_the_slopes_of_a_round_section_alone():
    """Under a moment or a torque alone, no slope can be far above that of the moment."""
    forces = np.array([[0, 1e-20, 0, 0, 0, 1e3], [0, 0, 0, 1e3, 1e-29, 2e-29]])
    slopes = np.asarray(jax.jit(jax.vmap(jax.grad(sx.Section.circle(2.0).von_mises)))(forces))
    assert_close([slopes[0, 5], slopes[1, 3]], [4 / np.pi, 2 * 3**0.5 / np.pi], 1e-12)
    assert np.abs(slopes).max() < 1.01 * 4 / np.pi


def test_a_floor_that_is_squeezed_along_a_line_loses_stiffness_about_the_vertical_alone():
    """Two forces of 5 that lean on arms of 2 take 2 x 5 x 2 from the leader's turn."""
    points = [[0, 0, 0], [0, 0, 3], [2, 0, 3], [-2, 0, 3]]
    model = sx.Model(points, sx.Beam([[0, 1]], **SECTION), fixed=[1, 0, 0, 0])
    model = sx.rigid_floors(model, [3])
    loads, layout = np.outer([0, 0, -5, 5], np.eye(6)[0]), layout_of(model)[0]
    terms = jax.jit(lambda one: Equations.of(layout, one).eliminated.arm_stiffness(-loads))(model)
    assert_close(np.asarray(terms)[1], np.diag([0, 0, -20]), 1e-14)


def test_elements_take_prescribed_supports_for_fixed_ones():
    square, rim = np.pad(QUAD8.natural, ((0, 0), (0, 1))), QUAD8.natural[:, 0] == -1
    shell = sx.Shell([range(4)], thickness=0.1, **ELASTIC)
    plane = sx.Quadrilateral([range(8)], integration="reduced", **ELASTIC)
    for group, nodes, flags in ((shell, [True] * 8, np.arange(6) == 5), (plane, rim, [True] * 6)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            free = sx.Model(square, group)
            fixed = sx.Model(square, group, fixed=np.outer(nodes, flags))
            prescribed = sx.Model(square, group, constraints=sx.Prescribed(nodes, flags))
        kernels = [jax.tree.structure(one.elements) for one in (free, fixed, prescribed)]
        assert kernels[0] != kernels[1] == kernels[2]


def test_fixed_end_forces_are_doubted_unless_a_linear_load_or_heat_gives_them():
    """On a span of 4: a uniform load, a triangle and heat; then point loads at 2 and at 1."""
    shears_and_moments = [[6, 4, 6, -4], [9, 8, 21, -12], [0, 5, 0, -5], [8, 8, 8, -8]]
    for row, (v_i, m_i, v_j, m_j) in enumerate([*shears_and_moments, [13.5, 9, 2.5, -3]]):
        for places, sign in (([1, 5, 7, 11], 1), ([2, 4, 8, 10], -1)):
            forces = np.zeros(12)
            forces[places] = v_i, sign * m_i, v_j, sign * m_j
            model = sx.Model(LINE, sx.Beam([[0, 1]], **SECTION, fixed_end_forces=forces))
            assert len(list(span_doubts(model.groups, model.coordinates, model.names))) == (row > 2)


def test_a_load_in_every_case_is_doubted_in_a_sum_of_the_cases():
    beam = sx.Beam([[0, 1]], **SECTION, line_loads=DOWN)
    model = sx.Model(LINE, beam, nodal_loads=np.zeros((2, 2, 6)))
    with pytest.warns(sx.AnalysisWarning, match="same line_loads in several"):
        warn_of_repeated_loads(model, np.array([[1.35, 1.5]]))
    warn_of_repeated_loads(model, np.diag([1.35, 1.5]))


@pytest.mark.slow
def test_a_spring_of_no_length_moves_along_its_own_direction():
    model = sx.Model(np.zeros((2, 3)), sx.Spring([[0, 1]], stiffness=1.0, direction=[0, 3, 4]))
    modes = types.SimpleNamespace(shapes=np.outer([0, 1], [0, 3.0, 4, 0, 0, 0])[None])
    motions = sx.member_deflections(model, modes, 2, local=True)["spring1"]
    assert_close(np.asarray(motions)[0, 0, 1, :3], [5, 0, 0], 1e-14)


@pytest.mark.slow
def test_a_point_load_shears_its_beam_alike_at_either_end():
    models = [simple_span(sx.SpanLoad.point(0, 40 * DOWN, at=at)) for at in (0.0, 4.0)]
    results = [sx.static(model) for model in models]
    for model, result in zip(models, results, strict=True):
        assert_close(sx.von_mises(model, result)["beam1"], 3**0.5 * 1.5 * 40 / 60, 1e-10)
    with pytest.warns(sx.AnalysisWarning, match="other beam1.span_positions"):
        sx.von_mises(models[0], results[1])


@pytest.mark.slow
def test_a_ring_spins_about_its_own_axis_only():
    points = [[0, 1, 0], [0, 2, 0], [0, 2, 1], [0, 1, 1]]
    ring = sx.Plane([range(4)], **ELASTIC, state="axisymmetric", mass_density=3, spin=[0, 0, 2])
    model = sx.Model(points, ring, fixed=True)
    assert_close(np.asarray(sx.static(model).loads)[0, :, 1].sum(), 3 * 2**2 * (8 - 1) / 3, 1e-12)
    with pytest.raises(sx.ModelError, match="spins about another axis than Z"):
        sx.static(model.update({"plane1.spin": [[[0, 2, 0]]]}))
