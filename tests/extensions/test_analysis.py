"""An analysis from outside the package works everywhere. Its subject is one mass on one bar."""

import json

import jax
import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose

import sap4jax as sx
from sap4jax.studies.responses.quantities import Analyses, Quantity
from tests.extensions.harmonic import HarmonicAnalysis

AREA, MODULUS, MASS, LOAD, DAMPING = 4.0, 50.0, 2.0, 10.0, 0.05
FREQUENCIES = np.array([0.5, 1.5, 3.0])
DRIVING = 2 * np.pi * FREQUENCIES


def motion(area=AREA, damping=DAMPING):
    """The complex amplitude of a damped oscillator. The bar is one unit long."""
    stiffness = MODULUS * area
    dashpot = 2 * damping * np.sqrt(stiffness * MASS)
    return LOAD / (stiffness - MASS * DRIVING**2 + 1j * dashpot * DRIVING)


def slope(name, value, step=1e-6):
    return (abs(motion(**{name: value + step})) - abs(motion(**{name: value - step}))) / (2 * step)


@pytest.fixture(scope="module")
def job():
    tip = np.outer([0, 1], [1, 0, 0, 0, 0, 0])
    bar = sx.Truss([(0, 1)], area=AREA, youngs_modulus=MODULUS)
    model = sx.Model(
        [(0, 0, 0), (1, 0, 0)], bar, fixed=tip == 0, nodal_loads=LOAD * tip, nodal_masses=MASS * tip
    )
    return sx.Job(model, HarmonicAnalysis(FREQUENCIES, DAMPING, modes=1), title="Shaken")


@pytest.fixture(scope="module")
def result(job):
    return job.run()


def test_it_agrees_with_the_closed_form(job, result):
    assert_allclose(result.displacements[:, 1, 0], abs(motion()))
    assert_allclose(result.lags[:, 1, 0], -np.angle(motion()))
    assert result.summary(job.model).endswith("at node 2 in X, frequency 1.5")
    assert repr(job).startswith("Job('Shaken', harmonic,") and "lags: (3, 2, 6)" in repr(result)


@pytest.mark.slow
def test_gradients_reach_the_model_and_the_settings(job):
    slopes = jax.grad(lambda job: job.run().displacements[1, 1, 0])(job)
    assert_allclose(slopes.model.groups["truss1"].area, slope("area", AREA)[1], rtol=1e-6)
    assert_allclose(slopes.analysis.damping, slope("damping", DAMPING)[1], rtol=1e-6)


@pytest.mark.slow
def test_sensitivity(job):
    found = sx.sensitivity(
        lambda model: job.run(model).displacements[1, 1, 0], job.model, ["truss1.area"]
    )
    assert_allclose(found.derivatives["truss1.area"], slope("area", AREA)[1], rtol=1e-6)


def test_a_study_names_its_entries(job):
    analyses = Analyses(job, job.model, {})
    found = Quantity("displacement", {"node": [1], "direction": [0]}).of(analyses)
    assert_allclose(found.values, abs(motion()))
    assert found.name(2) == "frequency 3, node 2, direction X"
    for name in ("stress", "von-mises", "reaction", "compliance", "peak"):
        with pytest.raises(sx.ModelError, match=f"a harmonic analysis has no {name}"):
            Quantity(name).of(analyses)


def test_json(tmp_path, job, result):
    sx.write_json(tmp_path / "a.json", [(job, result), (job.model, None)])
    entry, unsolved = json.loads((tmp_path / "a.json").read_text())["jobs"]
    assert list(entry) == [
        "title",
        "analysis",
        "node_numbers",
        "frequencies",
        "displacements",
        "lags",
    ]
    assert (entry["title"], entry["analysis"]) == ("Shaken", "harmonic")
    assert_allclose(np.array(entry["displacements"])[:, 1, 0], abs(motion()))
    assert unsolved == {"title": "", "analysis": "check"}


def test_what_cannot_be_written_is_refused(tmp_path, job, result):
    batch = jax.tree.map(lambda array: np.stack([array] * 2), result)
    with pytest.raises(sx.ModelError, match="a batch"):
        sx.write_json(tmp_path / "a.json", [(job, batch)])
    with pytest.raises(TypeError, match="pairs"):
        sx.write_json(tmp_path / "a.json", (job, result))
    with pytest.raises(sx.DoesNotFit, match="no harmonic analysis"):
        sx.write_deck(tmp_path / "a.dat", job)
    assert not list(tmp_path.iterdir())


def test_vtu(tmp_path, job, result):
    sx.write_vtu(tmp_path / "a.vtu", job.model, result)
    grid = meshio.read(tmp_path / "a.vtu")
    assert_allclose(grid.field_data["frequencies"].ravel(), FREQUENCIES)
    assert_allclose(grid.point_data["displacement_frequency_2"][1, 0], abs(motion()[1]))
    assert_allclose(grid.point_data["lags_frequency_3"][1, 0], -np.angle(motion()[2]))


def test_plot(tmp_path, job, result):
    figure = sx.plot(job, result, case=1, path=tmp_path / "a.png")
    texts = [text.get_text() for ax in figure.axes for text in ax.texts]
    assert any(text.startswith("Frequency 1.5;") for text in texts)
    (chart,) = sx.plot(job, result, show="harmonic", path=tmp_path / "b.png").axes
    assert_allclose(chart.lines[0].get_xydata().T, [FREQUENCIES, abs(motion())])


def test_html(tmp_path, job, result):
    sx.write_html(tmp_path / "a.html", [(job, result)])
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "<dd>Harmonic analysis</dd>" in page and "Displacement by frequency" in page
    assert "Frequency 3: displacements" in page and f"<td>{abs(motion()[2]):.6g}" in page


@pytest.mark.slow
def test_sample(tmp_path, job):
    vary = {"truss1.area": (0.5, 2)}
    data = sx.sample(job.run, job.model, vary, count=4, path=tmp_path / "s.zarr").open()
    assert data["lags"].dims == ("design", "frequency", "node", "direction")
    assert_allclose(data["displacements"][:, :, 1, 0], abs(motion(data["truss1.area"].values)))
