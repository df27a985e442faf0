"""A result is known by the fingerprint of its model, wherever it has been."""

import pickle

import jax
import numpy as np
import pytest

import sap4jax as sx
from sap4jax.analysis.results.ownership import check_belongs, fingerprinted
from tests.frames.test_member_loads import DOWN, simple_span

pytestmark = pytest.mark.filterwarnings("error::sap4jax.AnalysisWarning")

MODEL = simple_span(line_loads=DOWN)
STILL = np.zeros((1, 2, 6))


def scaled(factor, *names):
    return MODEL.update({name: factor * np.asarray(MODEL.parameters()[name]) for name in names})


def static(model):
    """A result with the fingerprint of `model`, for which nothing need be compiled."""
    result = sx.StaticResult(STILL, STILL, {}, STILL, STILL, ~model.fixed.value, np.True_)
    return fingerprinted(model, result)


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["beam1.line_loads"], "beam1.line_loads"),
        (["beam1.poissons_ratio"], "beam1.poissons_ratio"),
        (["coordinates"], "coordinates,"),
        (["beam1.youngs_modulus", "beam1.poissons_ratio"], "coordinates or element properties"),
        (["beam1.line_loads", "load_multipliers"], "element loads"),
    ],
)
def test_the_warning_names_what_differs(names, words):
    with pytest.warns(sx.AnalysisWarning, match=f"with other {words}"):
        check_belongs(scaled(1.0001, *names), static(MODEL))


def test_copies_keep_the_fingerprint():
    heavy = scaled(2.0, "beam1.line_loads")
    batch = jax.tree.map(lambda *leaves: np.stack(leaves), MODEL, heavy)
    for copy in (
        jax.device_get(static(MODEL)),
        pickle.loads(pickle.dumps(static(MODEL))),
        jax.jit(static)(MODEL),
        jax.tree.map(lambda leaf: np.asarray(leaf)[0], jax.jit(jax.vmap(static))(batch)),
    ):
        check_belongs(MODEL, copy)
        with pytest.warns(sx.AnalysisWarning, match="other beam1.line_loads"):
            check_belongs(heavy, copy)


def test_round_off_and_nodal_inputs_make_no_other_model():
    changes = {
        "coordinates": np.asarray(MODEL.coordinates) + 1e-17,  # so that zeros differ too
        "beam1.youngs_modulus": np.asarray(MODEL.elements[0].youngs_modulus) * (1 + 1e-7),
        "nodal_masses": np.ones((2, 6)),
        "nodal_loads": STILL + 1,
    }
    check_belongs(MODEL.update(changes), static(MODEL))


def test_modes_belong_to_a_structure_under_any_loads():
    modes = fingerprinted(MODEL, sx.ModalResult(None, STILL, *[None] * 10, np.True_))
    check_belongs(simple_span(sx.SpanLoad.point(0, DOWN, at=1.0)), modes)
    with pytest.warns(sx.AnalysisWarning, match="other beam1.youngs_modulus"):
        check_belongs(scaled(2.0, "beam1.youngs_modulus"), modes)


def test_a_sum_of_results_is_that_of_no_known_model():
    results = jax.device_get([static(MODEL), static(simple_span())])
    for summed in (lambda a, b: a + b, lambda a, b: 0.5 * a + 0.5 * b):
        check_belongs(MODEL, jax.tree.map(summed, *results))


@pytest.mark.slow
def test_an_analysis_under_jit_gives_its_result_the_fingerprint():
    result = jax.jit(sx.static)(MODEL)
    sx.member_forces(MODEL, result)
    with pytest.warns(sx.AnalysisWarning, match="other beam1.line_loads"):
        sx.member_forces(scaled(2.0, "beam1.line_loads"), result)
