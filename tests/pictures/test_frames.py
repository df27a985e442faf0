"""Diagrams, loads and reactions with their values, against the formulas for simple beams."""

import itertools

import jax
import meshio
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import sap4jax as sx
from sap4jax.view import loads, responses
from sap4jax.view.camera import camera
from sap4jax.view.placing import half_size, places
from sap4jax.view.pressures import pressure_sketches
from sap4jax.view.scene import Scene
from tests.pictures.test_plot import drawn, words

BAR = {"area": 3.0, "inertia_2": 1.0, "inertia_3": 1.0, "torsion_constant": 1.0}
MATERIAL = {"youngs_modulus": 1000.0, "poissons_ratio": 0.25}


def picture(*arguments, **options):
    ax = Figure().add_subplot()
    sx.plot(*arguments, ax=ax, **options)
    return ax


def values(ax):
    return sorted(
        float(text) for text in words(ax) if text.lstrip("-")[:1].isdigit() and " " not in text
    )


def test_a_plain_model_compiles_no_diagram(cantilever, static, monkeypatch):
    monkeypatch.setattr(responses, "diagrams", None)
    monkeypatch.setattr(loads, "span_loads", None)
    assert values(picture(cantilever, static, show="model", numbers=False, case=1)) == [0.5, 4]
    assert values(picture(cantilever, static, show="deformed")) == [1.333]  # P L^3 / 3 E I
    # The two elements make one diagram, which has one value.
    assert values(picture(cantilever, static, show="forces", force="axial", case=1)) == [4]
    assert values(picture(cantilever, static, show="forces", force="moment_3")) == [-3]


def test_reactions_balance_the_load(cantilever, static):
    ax = picture(cantilever, static, show="reactions", case=1)
    assert values(ax) == [0.5, 1, 4]
    assert "Load case 2; they sum to X -4, Z -0.5" in words(ax)


def test_an_envelope_needs_cases(cantilever, static):
    with pytest.raises(sx.ModelError, match="envelope is empty"):
        sx.plot(cantilever, static, envelope=[])
    with pytest.raises(sx.ModelError, match="no load case 3"):
        sx.plot(cantilever, static, envelope=[0, 2])


def test_crowded_values_do_not_overlap():
    points = 100 + 30 * np.random.default_rng(1).random((30, 2))
    nothing, texts = np.zeros((0, 2, 2)), ["123.4"] * 30
    found = list(places(texts, points, 0 * points, nothing, np.array([200.0, 200]), nothing))
    middles = [points[place.note] + place.shift for place in found]
    assert len(found) > 10 and found[0].note == 0
    for one, other in itertools.combinations(middles, 2):
        assert np.any(np.abs(one - other) >= 2 * half_size(texts[0]) - 1e-9)


CUBE = (sx.extend.cells.HEXAHEDRON.natural + 1) / 2


@pytest.mark.parametrize(
    ("group", "tip", "way"),
    [
        (
            lambda: sx.Hexahedron([range(8)], **MATERIAL, pressure=[0, 7, 0, 0, 0, 0]),
            (0.5, 0.5, 1),
            (0, 0, -1),
        ),
        (
            lambda: sx.Brick([[1, 2, 3, 0, 5, 6, 7, 4]], **MATERIAL, loaded_face=1, pressure=7.0),
            (1, 0.5, 0.5),
            (-1, 0, 0),
        ),
        (
            lambda: sx.Quadrilateral([range(4)], **MATERIAL, pressure=[7, 0, 0, 0]),
            (0.5, 0, 0),
            (0, 1, 0),
        ),
        (
            lambda: sx.Shell([range(4)], thickness=0.1, **MATERIAL, pressure=-7.0),
            (0.5, 0.5, 0),
            (0, 0, -1),
        ),
    ],
)
def test_a_pressure_pushes_on_its_face(group, tip, way):
    scene = Scene(sx.Model(CUBE, group()))
    (sketch,) = pressure_sketches(scene, np.array([2.0]), camera("3d", 2))
    ((start, end),) = sketch.arrows
    np.testing.assert_allclose(end, tip, atol=1e-12)
    np.testing.assert_allclose((end - start) / np.linalg.norm(end - start), way, atol=1e-12)
    assert [note.text for note in sketch.notes] == ["14"]


def test_hinges_springs_and_offsets_are_marked():
    ends = {"releases": np.arange(12) == 5, "end_springs": 9.0 * (np.arange(12) == 11)}
    beam = sx.Beam([[0, 1]], **BAR, **MATERIAL, **ends, end_offsets=[[[1, 0, 0], [0, 0, 0]]])
    model = sx.Model([[0, 0, 0], [6, 0, 0]], beam)
    hinge, spring = Scene(model).joints()
    assert 1 < hinge.points[0, 0] < 1.5 and 5.5 < spring.points[0, 0] < 6
    assert {"hinge", "semi-rigid end", "rigid offset"} <= set(words(picture(model)))


def test_a_beam_that_is_held_at_every_node_shows_its_supports():
    beams, rollers = sx.Beam([[0, 1], [1, 2]], **BAR, **MATERIAL), [[0, 1, 1, 1, 1, 0]] * 3
    (mark,) = Scene(sx.Model(np.outer([0, 4, 9], [1, 0, 0]), beams, fixed=rollers)).marks()
    assert (mark.label, mark.nodes.tolist()) == ("fixed Y", [0, 1, 2])


def test_the_caption_names_heat_at_any_node_and_along_any_axis():
    def not_drawn(group, temperatures):
        model = sx.Model(np.eye(4, 3, -1), group, temperatures=temperatures)
        return loads._not_drawn(Scene(model), np.ones(1))

    bar = sx.Truss([[0, 1]], area=1.0, youngs_modulus=1.0, thermal_expansion=0.1)
    assert not_drawn(bar, [0, 50, 0, 0]) == ["heat"]
    assert not_drawn(bar, [0, 0, 50, 0]) == []
    grained = sx.Tetrahedron([range(4)], **MATERIAL, thermal_expansion_3=0.1)
    assert not_drawn(grained, 50.0) == ["heat"]
    cooled = sx.Tetrahedron(
        [range(4)], **MATERIAL, thermal_expansion=0.1, initial_temperatures=[[50] * 4]
    )
    assert not_drawn(cooled, 0.0) == ["heat"] and not_drawn(cooled, 50.0) == []


def test_an_outside_type_of_member_is_drawn_from_its_hooks():
    class Strut(sx.extend.ElementGroup):
        cells = (sx.extend.cells.LINE,)
        components = {"axial": "force"}  # noqa: RUF012

        def matrices(self, nodes):
            raise NotImplementedError

        def bend_radii(self):
            return np.ones(1)

    model, still = sx.Model([[0, 0, 0], [2, 0, 0]], Strut([[0, 1]])), np.zeros((1, 2, 6))
    stresses = {"strut1": np.full((1, 1, 1), -5.0)}
    result = sx.StaticResult(still, still, stresses, still, still, still[0] > 0, np.True_)
    ax = picture(model, result, show="forces", view="xy")
    assert values(ax) == [-5] and drawn(ax)[:, 1].min() < -0.99  # it is a half circle


@pytest.fixture(scope="module")
def span():
    """A simple span of 6 along X, whose nodes do not move, under loads along Z."""
    span_loads = [
        sx.SpanLoad.uniform(0, [0, 0, -10]),
        sx.SpanLoad.point(0, [0, 0, 30], at=2.0, load_set=1),
        sx.SpanLoad.trapezoid(0, [0, 0, 0], [0, 0, -12], load_set=2),
    ]
    beam = sx.Beam([[0, 1]], **BAR, **MATERIAL, orientation=[0, 0, 1], span_loads=span_loads)
    fixed, names = [[1, 1, 1, 1, 0, 0], [0, 1, 1, 0, 0, 0]], ["DEAD", "LIFT", "SNOW"]
    model = sx.Model([[0, 0, 0], [6, 0, 0]], beam, fixed=fixed, case_names=names)
    return model, jax.device_get(sx.static(model))


@pytest.mark.slow
class TestOneSpan:
    def test_the_peaks_are_written_on_the_tension_side(self, span):
        peaks = {"DEAD": 10 * 36 / 8, "LIFT": 30 * 2 * 4 / 6, "SNOW": 12 * 36 / 9 / 3**0.5}
        for case, peak in peaks.items():
            ax = picture(*span, show="forces", case=case)
            assert values(ax) == [float(f"{peak:.4g}")]
            heights = drawn(ax)[:, 1]
            assert (heights[np.abs(heights).argmax()] > 0) == (case == "LIFT")
        assert values(picture(*span, show="forces", force="shear", case="LIFT")) == [-10, 20]

    def test_an_envelope_has_both_sides_and_names_its_case(self, span):
        ax = picture(*span, show="forces", envelope=True)
        assert values(ax) == [40, 45] and any("load case DEAD" in text for text in words(ax))
        assert values(picture(*span, show="forces", envelope=["LIFT", 2])) == [27.71, 40]

    def test_the_sag_and_the_stress_peak_within_the_span(self, span, tmp_path):
        sag = 5 * 10 * 6**4 / (384 * 1000)
        ax = picture(*span, show="deformed", scale=2)
        assert drawn(ax)[:, 1].min() == pytest.approx(-2 * sag)
        assert values(ax) == pytest.approx([sag], rel=1e-3)
        sx.write_vtu(tmp_path / "a.vtu", *span)
        stress = meshio.read(tmp_path / "a.vtu").cell_data["von_mises_case_DEAD"]
        np.testing.assert_allclose(stress, 45.0)  # the section is 2 deep, with an inertia of 1

    def test_the_loads_have_their_values(self, span):
        found = [values(picture(span[0], case=case, numbers=False)) for case in range(3)]
        assert found == [[10], [30], [12]]

    def test_no_words_overlap_on_the_page(self, span):
        show, forces = ["model", "forces", "reactions"], ["shear", "moment"]
        figure = sx.plot(*span, show=show, force=forces, envelope=True)
        FigureCanvasAgg(figure).draw()
        texts = [text for ax in figure.axes for text in ax.texts if text.get_text()]
        boxes = [Text.get_window_extent(text) for text in texts]
        assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


@pytest.mark.slow
def test_a_buckled_strut_has_its_factor_and_its_nodal_stresses(tmp_path):
    rows = np.arange(20)[:, None] * 2
    points = [(x, y, 0) for y in range(0, 42, 2) for x in (-0.5, 0.5)]
    pressure = np.outer(np.arange(20) == 19, [0, 0, 1.0, 0])
    options = {"youngs_modulus": 1e4, "poissons_ratio": 0.0, "pressure": pressure}
    model = sx.Model(
        points, sx.Quadrilateral(np.add(rows, [0, 1, 3, 2]), **options), fixed=np.arange(42) < 2
    )
    result = sx.buckling(model, 1)
    factor = float(result.factors[0])
    assert f"Buckling factor {factor:.5g}" in words(picture(model, result))
    sx.write_vtu(tmp_path / "a.vtu", model, result)
    assert meshio.read(tmp_path / "a.vtu").field_data["factors"] == pytest.approx(factor)
    # The strain of a quarter cosine of unit sway, on both edges near the root.
    stresses = np.asarray(sx.nodal_stresses(model, result)["quadrilateral1"])[0, 2:4, 1]
    bending = 1e4 * 0.5 * (np.pi / 80) ** 2
    np.testing.assert_allclose(np.sort(stresses), [-bending, bending], rtol=0.02)
