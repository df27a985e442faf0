"""Loads along beams and pipes, and the forces, deflections and stresses that they cause."""

import functools

import jax
import numpy as np
import pytest

import sap4jax as sx
from experiments.verification import members
from sap4jax.analysis.members.drawing import diagrams, span_loads
from sap4jax.analysis.members.response import Response
from tests.frames import support
from tests.support import SECTION, assert_close

LINE = [[0, 0, 0], [4, 0, 0]]
DOWN = np.array([0, -1.0, 0])
PIPE = {"outer_diameter": 0.2, "wall_thickness": 0.05, "youngs_modulus": 1e6, "poissons_ratio": 0.3}


def simple_span(*loads, **inputs):
    """With a rectangle whose section modulus is one, and so deep that shear does not govern."""
    beam = sx.Beam(
        [[0, 1]],
        section=sx.Section.rectangle(0.1, 600),
        youngs_modulus=1e6,
        poissons_ratio=0.3,
        span_loads=loads,
        **inputs,
    )
    return sx.Model(LINE, beam, fixed=[[1, 1, 1, 1, 0, 0], [0, 1, 1, 0, 0, 0]])


def test_one_element_is_exact_with_every_load_and_every_kind_of_end():
    model, at = support.loaded_beams(), np.linspace(0, 1, 5)
    result = sx.static(model)
    exact = [[support.solution(e, case, at) for e in range(support.COUNT)] for case in range(2)]
    motions, forces = np.moveaxis(exact, 2, 0)
    assert_close(sx.member_forces(model, result)["beam1"], forces, 1e-11)
    assert_close(sx.member_deflections(model, result)["beam1"], motions, 1e-11)


@pytest.mark.slow
def test_each_load_on_simple_fixed_and_released_spans():
    for row in members.rows():
        assert abs(row.error) < 1e-12, row


@pytest.mark.slow
def test_the_peak_stress_and_its_derivatives_follow_the_loads():
    """Cases: a triangle, a point load, and one that lies under the start of a uniform load."""
    model = simple_span(
        sx.SpanLoad.trapezoid(0, 0 * DOWN, 9 * DOWN),
        sx.SpanLoad.uniform(0, DOWN, start=1.0, load_set=2),
        sx.SpanLoad.point(0, 5 * DOWN, at=1.0, load_set=1),
        sx.SpanLoad.point(0, 50 * DOWN, at=1.0, load_set=2),
    )

    def peaks(values):
        design = model.update(values)
        result = sx.static(design, solver="dense")
        return sx.von_mises(design, result)["beam1"][:, 0], result.ok

    values = {name: model.parameters()[name] for name in ("beam1.depth", "beam1.span_positions")}
    zeros = jax.tree.map(np.zeros_like, values)
    run = jax.jit(lambda at, step: jax.jvp(peaks, (at,), (step,), has_aux=True))

    found, by_depth, ok = run(values, zeros | {"beam1.depth": np.ones(1)})
    expected = np.array([9 * 4**2 / (9 * 3**0.5), 5 * 3 / 4, 50 * 3 / 4 + 3**2 / 8])
    assert ok
    assert_close(found, expected, 1e-11)
    assert_close(by_depth, -2 * expected / 0.1, 1e-10)
    starts = np.zeros((1, 4, 2))
    starts[0, 2:, 0] = 1
    by_place = run(values, zeros | {"beam1.span_positions": starts})[1]
    assert_close(by_place, [0, 5 / 2, 50 / 2 + 3**2 / 8], 1e-10)

    found, _, ok = run(values | {"beam1.span_positions": 5 * starts}, zeros)
    assert not ok
    assert np.isnan(found).all()


@pytest.mark.slow
def test_fixed_end_forces_stand_for_a_linear_load():
    load, length = 3.0, 4.0
    held = np.zeros(12)
    held[[1, 5, 7, 11]] = load * length * np.array([3 / 20, length / 30, 7 / 20, -length / 20])
    model = simple_span(fixed_end_forces=held)
    peak = sx.von_mises(model, sx.static(model))["beam1"]
    assert_close(peak, load * length**2 / (9 * 3**0.5), 1e-11)


@pytest.mark.slow
def test_a_diagram_has_both_sides_of_a_point_load_and_bad_loads_name_their_element():
    model = simple_span(sx.SpanLoad.point(0, 4 * DOWN, at=1.0))
    result = sx.static(model)
    diagram = diagrams(model, Response.of(model, result), points=2)["beam1"]
    assert_close(diagram.positions[0, 0, [0, 1, 4, 5], 0], [0, 1, 1, 4], 1e-14)
    assert_close(
        diagram.forces[0, 0, [0, 1, 4, 5]][:, [1, 5]].T, [[-3, -3, 1, 1], [0, 3, 3, 0]], 1e-11
    )
    drawn = span_loads(model)["beam1"]
    assert_close([drawn.start[0, 0, 0], drawn.first[0, 0, 0, 1]], [0.25, -4], 1e-14)

    slips = {
        "span load beyond its ends": {"beam1.span_positions": [[[4.1, 0]]]},
        "depth that is not a positive number": {"beam1.depth": [-0.1]},
    }
    for message, change in slips.items():
        with pytest.raises(sx.ModelError, match=f"element 1 of beam1.* has a {message}"):
            sx.static(model.update(change))
    with pytest.raises(sx.ModelError, match="stations must be"):
        sx.member_forces(model, result, 1)


@functools.cache
def quarter_circle():
    """A level cantilever of radius 2 about the origin, then a straight one, under three loads."""
    case = np.eye(3)[..., None]
    pipes = sx.Pipe(
        [[0, 1], [2, 3]],
        **PIPE,
        shear_factor=1000,
        bend=[True, False],
        bend_radius=2,
        third_is_centre=True,
        weight_per_length=3.0,
        mass_per_length=0.5,
        gravity=case[0] * [0, 0, -1],
        body_acceleration=(case[1] * [0, 0, -6])[None],
        spin=(case[2] * [0, 0, 3])[None],
    )
    return sx.Model([[2, 0, 0], [0, 2, 0], [0, 0, 0], [2, 0, 0]], pipes, fixed=[1, 0, 1, 0])


@pytest.mark.slow
def test_a_bend_carries_its_weight_and_its_spin_along_its_arc():
    model, at = quarter_circle(), np.linspace(0, 1, 5)
    result = sx.static(model)
    forces = np.asarray(sx.member_forces(model, result)["pipe1"])
    left = (1 - at) * np.pi / 2
    weighed = [-6 * left, -12 * (left - np.sin(left)), 12 * (1 - np.cos(left))]
    assert_close(forces[:2, 0, :, 2:5], np.tile(np.transpose(weighed), (2, 1, 1)), 1e-11)
    assert_close(forces[2, :, :, 0], [18 * (1 - np.cos(left)), 9 * (1 - at**2)], 1e-11)

    inertia = np.pi * (0.2**4 - 0.1**4) / 64
    motions = np.asarray(sx.member_deflections(model, result)["pipe1"])
    assert_close(motions[:, :, -1], result.displacements[:, 1::2], 1e-11)
    sag = 3 * 2**4 * at**2 * (6 - 4 * at + at**2) / (24 * 1e6 * inertia)
    assert_close(motions[0, 1, :, 2], -sag, 1e-11)
    root = np.hypot(weighed[2][0], 3**0.5 / 2 * weighed[1][0]) * 0.1 / inertia
    assert_close(sx.von_mises(model, result)["pipe1"][0], [root, 6 * 0.1 / inertia], 1e-11)


@pytest.mark.slow
def test_a_deck_holds_span_loads_as_fixed_end_forces(tmp_path):
    model = simple_span(
        sx.SpanLoad.point(0, 16 * DOWN, at=1.0), line_loads=3 * DOWN, shear_area_2=0
    )
    sx.write_deck(tmp_path / "span.dat", model)
    beam = sx.read_deck(tmp_path / "span.dat")[0].model.elements[0]
    held = np.asarray(beam.fixed_end_forces)[0, 0, [1, 5, 7, 11]]
    assert_close(held, [6 + 13.5, 4 + 9, 6 + 2.5, -4 - 3], 1e-9)
    assert_close(beam.area, 60, 1e-9)
    with pytest.raises(sx.DoesNotFit, match="beam1: a deck has no place for end_springs"):
        sx.write_deck(tmp_path / "span.dat", simple_span(end_springs=np.eye(12)[5]))


def test_a_deck_refuses_a_shell_input_that_it_would_drop(tmp_path):
    shell = sx.Shell([[0, 1, 2]], thickness=0.1, youngs_modulus=1, poissons_ratio=0.3, offset=0.5)
    with pytest.raises(sx.DoesNotFit, match="shell1: a deck has no place for offset"):
        sx.write_deck(tmp_path / "shell.dat", sx.Model(np.eye(3), shell))


def test_a_span_load_stays_in_its_own_load_set():
    def beam(load_set, **inputs):
        load = sx.SpanLoad.uniform(0, DOWN, load_set=load_set)
        return sx.Beam([[0, 1]], **SECTION, span_loads=load, **inputs)

    model = sx.Model(LINE, [beam(0), beam(2)])
    assert [group.load_sets() for group in model.elements] == [3, 3]
    assert np.array_equal(model.load_multipliers, np.eye(3))
    with pytest.raises(sx.ModelError, match="load_set 2, but the other loads"):
        beam(2, line_loads=np.ones((1, 2, 3)))
    with pytest.warns(sx.AnalysisWarning, match="span load in a load set that no case uses"):
        sx.Model(LINE, beam(1), load_multipliers=[[1, 0]])


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (lambda: {"span_loads": sx.SpanLoad.uniform(1, DOWN)}, "element index 1"),
        (lambda: {"span_loads": sx.SpanLoad.uniform(0, -5.0)}, "give three forces"),
        (lambda: {"span_loads": [DOWN]}, "must be a SpanLoad"),
        (lambda: {"line_loads": [DOWN, DOWN]}, "2 rows for 1 elements"),
        (lambda: {"end_springs": np.full(12, np.inf)}, "give 0 for a rigid joint"),
        (lambda: {"temperature_change": 20}, "needs a thermal_expansion"),
        (lambda: {"section": sx.Section.circle(1)}, "a section and also its area"),
        (lambda: {"area": None}, "needs a section, or else its area"),
    ],
)
def test_bad_inputs_are_refused_with_their_cure(inputs, message):
    with pytest.raises(sx.ModelError, match=message):
        sx.Beam([[0, 1]], **SECTION | inputs())
