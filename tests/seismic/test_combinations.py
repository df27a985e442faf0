"""Combinations of load cases, and envelopes."""

import warnings

import jax
import numpy as np
import pytest

import sap4jax as sx
from tests.support import SECTION, assert_close

COMBINATIONS = {"ULS": {"dead": 1.35, "LIVE": 1.5}, "uplift": {0: 0.9, "wind": 1.5}}


def span():
    """A simple span of 4, with line loads of 2 and 3, and a moment of 16 on end J."""
    loads = np.zeros((3, 2, 6))
    loads[2, 1, 5] = -16
    beam = sx.Beam([[0, 1]], **SECTION, line_loads=[[[0, -2, 0], [0, -3, 0], [0, 0, 0]]])
    return sx.Model(
        [[0, 0, 0], [4, 0, 0]],
        beam,
        fixed=[[True] * 5 + [False]],
        nodal_loads=loads,
        case_names=["dead", "live", "wind"],
    )


@pytest.mark.slow
def test_the_moments_within_a_span_are_those_of_the_combination():
    model = sx.combine(span(), COMBINATIONS)
    found = sx.envelope(sx.member_forces(model, sx.static(model)), model)["beam1"]
    middle = (0, 2, 5)
    assert_close([found.least[middle], found.greatest[middle]], [1.8 * 2 - 12, 7.2 * 2], 1e-12)
    assert found.named(found.least_case)[middle] == "uplift"


def test_nodal_and_element_loads_combine_with_their_derivatives():
    model = sx.combine(span(), COMBINATIONS)
    assert model.case_names == ("ULS", "uplift")
    assert_close(model.load_multipliers, [[1.35, 1.5, 0], [0.9, 0, 1.5]], 0)
    assert_close(np.asarray(model.nodal_loads)[:, 1, 5], [0, -24], 0)
    cases = span()

    def least(factor):
        model = sx.combine(cases, {"a": {"wind": factor}, "b": {"wind": 1.0}})
        return sx.envelope(model.nodal_loads, model).least[1, 5] + model.load_multipliers.sum()

    assert jax.jit(jax.grad(least))(2.0) == -16 + 1


def test_an_envelope_names_the_cases_that_govern():
    values = np.array([[1.0, -5], [3, 0], [-2, 4]])
    every = sx.envelope(values, span())
    assert np.array([every.least, every.greatest, every.largest]).tolist() == [
        [-2, -5],
        [3, 4],
        [3, 5],
    ]
    assert every.named(every.largest_case).tolist() == ["live", "dead"]
    some = sx.envelope({"drifts": values}, span(), ["wind", 1])["drifts"]
    assert some.least_case.tolist() == [2, 1]


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("'ULS' names 'wnid'.* Did you mean 'wind'", lambda m: sx.combine(m, {"ULS": {"wnid": 1}})),
        ("It has dead, live, wind", lambda m: sx.envelope(np.ones(3), m, "snow")),
        ("load case dead twice", lambda m: sx.combine(m, {"ULS": {"dead": 1, 0: 1}})),
        ("needs a name and some factors", lambda m: sx.combine(m, {"dead": 1.35})),
        ("must be finite", lambda m: sx.combine(m, {"ULS": {"dead": np.nan}})),
        ("the model's 3 load cases", lambda m: sx.envelope(np.ones((2, 6)), m)),
        ("give envelope the model", lambda m: sx.envelope(np.ones(3), cases=["dead"])),
    ],
)
def test_bad_input_is_named(message, call):
    with pytest.raises(sx.ModelError, match=message):
        call(span())


def test_a_load_that_acts_in_every_case_is_not_counted_twice_in_silence():
    beam = sx.Beam([[0, 1]], **SECTION, line_loads=[0, -2, 0])
    model = sx.Model(np.eye(2, 3), beam, fixed=[True, False], nodal_loads=np.zeros((2, 2, 6)))
    with pytest.warns(sx.AnalysisWarning):
        sx.combine(model, {"ULS": {0: 1.35, 1: 1.5}})


def test_a_history_says_that_it_leaves_out_a_load_that_rises_from_zero():
    rising = sx.SpanLoad.trapezoid(0, [0, 0, 0], [0, -2, 0])
    beam = sx.Beam([[0, 1]], **SECTION, span_loads=rising)
    model = sx.Model(np.eye(2, 3), beam, fixed=[True, False], nodal_loads=np.eye(2, 6, -1))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(sx.AnalysisWarning, match="only the nodal loads act"):
            sx.history(model, 0.1, 2, load_factors=np.ones(3))


def test_a_history_says_that_it_leaves_out_member_loads():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(sx.AnalysisWarning, match="only the nodal loads act"):
            sx.history(span(), 0.1, 2, load_factors=np.ones((3, 3)))
