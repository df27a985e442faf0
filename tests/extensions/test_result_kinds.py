"""Results that are complex, or have a number for each node and no motion, reach every writer."""

import json

import jax.numpy as jnp
import meshio
import numpy as np
import pytest
from jax import Array
from jaxtyping import Bool, Complex, Float
from numpy.testing import assert_allclose

import sap4jax as sx
from sap4jax.writers.result_listing import described

pytestmark = pytest.mark.filterwarnings("error::sap4jax.AnalysisWarning", "error::RuntimeWarning")

X = np.arange(3.0)
BARS = sx.Truss([[0, 1], [1, 2]], area=1.0, youngs_modulus=1.0)
MODEL = sx.Model(np.outer(X, [1, 0, 0]), BARS, fixed=[True, False, False])
# The motion lags the load by 0, 90 and 150 degrees.
FACTORS = np.array([1, 10, 2]) * np.exp(-1j * np.radians([0, 90, 150]))


class SwayResult(sx.extend.Result):
    frequencies: Float[Array, " frequency"]
    displacements: Complex[Array, "frequency node direction"]
    reactions: Complex[Array, "frequency node direction"]
    pressures: Complex[Array, "frequency node"]
    impedances: Complex[Array, " frequency"]
    root: Complex[Array, ""]


class HeatResult(sx.extend.Result):
    times: Float[Array, " time"]
    temperatures: Float[Array, "time node"]
    fluxes: dict[str, Float[Array, "time element axis"]]
    is_heated: Bool[Array, " node"]
    decays: Float[Array, "mode node"]
    capacities: Float[Array, "mode _mode"]


class SteadyResult(sx.extend.Result):
    temperatures: Float[Array, " node"]


def sway(scale=1.0):
    motion = scale * FACTORS[:, None, None] * np.outer(X, np.eye(6)[0])
    return SwayResult(X + 1, motion, -motion[:, ::-1], motion[..., 0], 1 / FACTORS, np.array(1j))


def heat():
    fluxes = {"truss1": -X[:, None, None] * np.ones((2, 1)) * [10.0, 0, 0]}
    return HeatResult(X, 20 + 10 * np.outer(X, X), fluxes, X > 1, np.eye(2, 3), np.eye(2))


def captions(figure):
    """Of each picture, by its heading."""
    return {ax.get_title("left"): " ".join(x.get_text() for x in ax.texts) for ax in figure.axes}


def test_json_has_both_parts(tmp_path):
    sx.write_json(tmp_path / "a.json", [(MODEL, sway()), (MODEL, heat())])
    first, second = json.loads((tmp_path / "a.json").read_text())["jobs"]
    motion = np.array(first["displacements_real"]) + 1j * np.array(first["displacements_imag"])
    assert_allclose(motion[:, 2, 0], 2 * FACTORS)
    assert (first["root_real"], first["root_imag"]) == (0, 1) and "displacements" not in first
    assert second["temperatures"][2] == [20, 40, 60]


def test_vtu_has_both_parts(tmp_path):
    sx.write_vtu(tmp_path / "a.vtu", MODEL, sway(), point_data={"own": 1j * X})
    grid = meshio.read(tmp_path / "a.vtu")
    for part, factor in (("real", -(3**0.5)), ("imag", -1)):
        assert_allclose(grid.point_data[f"displacement_{part}_frequency_3"][:, 0], factor * X)
        assert_allclose(grid.point_data[f"reaction_{part}_frequency_3"][0, 0], -2 * factor)
        assert_allclose(grid.point_data[f"pressures_{part}_frequency_3"], factor * X)
    assert_allclose(grid.field_data["impedances_imag"], [0, 0.1, 0.25], atol=1e-15)
    assert grid.field_data["root_imag"] == 1 and list(grid.point_data["own_imag"]) == list(X)


def test_vtu_has_every_field_of_a_result_without_motion(tmp_path):
    sx.write_vtu(tmp_path / "a.vtu", MODEL, heat())
    whole, last = meshio.read(tmp_path / "a.vtu"), meshio.read(tmp_path / "a-steps" / "00003.vtu")
    assert set(last.point_data) == {"temperatures", "is_heated", "decays_mode_1", "decays_mode_2"}
    assert_allclose(last.point_data["temperatures"], [20, 40, 60])
    assert_allclose(last.cell_data["fluxes"][0], [[-20, 0, 0]] * 2)
    assert_allclose(whole.point_data["peak_temperatures"], [20, 40, 60])
    assert_allclose(whole.field_data["capacities"], np.eye(2))
    sx.write_vtu(tmp_path / "b.vtu", MODEL, SteadyResult(X))
    assert_allclose(meshio.read(tmp_path / "b.vtu").point_data["temperatures"], X)
    with pytest.raises(sx.ModelError, match="another model"):
        sx.write_vtu(tmp_path / "c.vtu", MODEL, SteadyResult(X[:2]))


def test_listings():
    lines, summary = described(MODEL, sway())
    text = "\n".join(lines)
    assert summary == ["largest amplitude 20 at node 3 in X, frequency 2"]
    assert "-2.000000E+01" in text.split("FREQUENCY 2, IMAGINARY PART: DISPLACEMENTS")[1][:300]
    text = "\n".join(described(MODEL, heat()).lines)
    assert "6.000000E+01" in text.split("TIME 2: temperatures")[1] and "DISPLACEMENTS" not in text
    assert "capacities" in text.split("ONLY IN JSON AND VTU FILES")[1]


@pytest.mark.slow
def test_a_complex_motion_is_drawn_when_it_is_largest(tmp_path):
    drawn = captions(sx.plot(MODEL, sway(), case=2, path=tmp_path / "a.png"))
    assert "Frequency 3, at phase 150\N{DEGREE SIGN}; 4 at node 3" in drawn["Displacement"]
    assert "4 at node 3" in drawn["amplitude"] and "-2 at node 3" in drawn["pressures_imag"]


@pytest.mark.slow
def test_fields_are_drawn_without_a_motion(tmp_path):
    drawn = captions(sx.plot(MODEL, heat(), path=tmp_path / "a.png"))
    assert "Time 2; 60 at node 3" in drawn["temperatures"] and "Displacement" not in drawn
    drawn = captions(sx.plot(MODEL, heat(), show="fluxes", time=1, path=tmp_path / "a.png"))
    assert "Time 1; 10 in element 1 of truss1" in drawn["fluxes"]


def test_html(tmp_path):
    sx.write_html(tmp_path / "a.html", [(MODEL, sway()), (MODEL, SteadyResult(X + 77))])
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "Frequency 2, at phase 90\N{DEGREE SIGN}: displacements<" in page
    assert "Frequency 2: displacements_imag" in page
    assert page.count("<dt>Largest displacement</dt>") == 1 and "</dt><dd>20</dd>" in page
    assert '"moves": false, "fields": ["temperatures"]' in page and "<tr><td>3<td>79" in page


def test_what_needs_real_numbers_says_so():
    for function in (sx.member_forces, sx.nodal_stresses):
        with pytest.raises(sx.ModelError, match="the result is complex"):
            function(MODEL, sway())
    with pytest.raises(sx.ModelError, match="pass their amplitudes"):
        sx.envelope(sway().pressures)


@pytest.mark.slow
def test_a_store_holds_complex_arrays_and_their_slopes(tmp_path):
    def analysis(model):
        area = model.elements[0].area[0]
        return sway(jnp.where(area < 2, area, jnp.nan))

    designs = {"truss1.area": np.array([[1.5, 1], [3, 1]])}
    options = {"jacobians": ["pressures"], "path": tmp_path / "a.zarr"}
    with pytest.warns(sx.AnalysisWarning, match="1 of"):
        data = sx.sample(analysis, MODEL, designs=designs, **options).open()
    assert list(data["ok"]) == [True, False]
    assert data["pressures"].dims == ("design", "frequency", "node")
    assert_allclose(data["pressures"][0, :, 2], 3 * FACTORS)
    assert_allclose(data["jacobian.pressures.truss1.area"][0, :, 2, 0], 2 * FACTORS)


@pytest.mark.slow
def test_a_store_of_graphs_holds_both_kinds(tmp_path):
    def nodes(result, path):
        given = {"size": 1.0}, {"size": (1, 2)}
        sx.sample(lambda _: result, *given, build=lambda _: MODEL, count=2, path=path)
        return next(iter(sx.read_graphs(path, 1))).nodes

    assert_allclose(nodes(sway(), tmp_path / "a.zarr")["pressures"][2], 2 * FACTORS)
    assert_allclose(nodes(SteadyResult(X), tmp_path / "b.zarr")["result.temperatures"][:3], X)
