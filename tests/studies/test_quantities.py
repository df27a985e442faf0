"""Picking entries by a deck's numbers, from made-up results of each shape."""

import dataclasses
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import sap4jax as sx
from sap4jax.analysis.history.result import Histories
from sap4jax.studies.design.selection import indices, selection
from sap4jax.studies.responses.quantities import Analyses, Quantity
from tests.studies.support import chain


def picked(kind, arrays, name, group=None, model=None, **axes):
    result_type = getattr(sx, f"{kind.capitalize()}Result")
    absent = dict.fromkeys(field.name for field in dataclasses.fields(result_type))
    result = result_type(**absent | arrays)
    job = SimpleNamespace(analysis=SimpleNamespace(kind=kind), run=lambda _: result)
    return Quantity(name, selection(axes), group).of(Analyses(job, model or chain(), {}))


def test_lists():
    assert indices("node", ["2-4, 9", 3]) == [1, 2, 3, 8]
    assert indices("direction", "x,RZ,2") == [0, 1, 5]
    for bad in ("4-2", "", [], 1.5, True, "1-999999999"):
        with pytest.raises(sx.ModelError, match="node"):
            indices("node", bad)


def test_a_spectrum_has_no_load_cases():
    result = {"displacements": np.arange(24).reshape(4, 6)}
    assert_array_equal(picked("spectrum", result, "displacement", node=2).values, [6, 7, 8])
    found = picked("spectrum", result, "displacement", node="3-4", direction="RX")
    assert_array_equal(found.values, [15, 21])
    assert found.name(1) == "node 4, direction RX"
    with pytest.raises(sx.ModelError, match="no case"):
        picked("spectrum", result, "displacement", case=1)


def test_a_stress_without_a_component_is_no_force():
    result = {"stresses": {"truss1": np.arange(6).reshape(1, 3, 2)}}
    assert_array_equal(picked("static", result, "stress").values, [0, 2, 4])
    assert_array_equal(picked("static", result, "stress", component=2).values, [1, 3, 5])
    with pytest.warns(sx.AnalysisWarning, match="compares stresses and forces"):
        picked("static", result, "stress", component="1-2")


@pytest.mark.parametrize("deck", ["beam-skew-frame", "pipe-hovgaard", "shell-small"])
def test_section_forces_do_not_pass_for_a_stress(deck):
    model = sx.read_deck(Path(__file__).parents[1] / "decks" / f"{deck}.dat")[0].model
    name, group = next(iter(model.groups.items()))
    result = {"stresses": {name: np.ones((1, len(group), 6))}}
    with pytest.raises(sx.ModelError, match="use the response von-mises, or choose a component"):
        picked("static", result, "stress", name, model)


def test_translations_are_not_compared_with_rotations_in_silence():
    result = {"displacements": np.ones((4, 6)), "reactions": np.ones((4, 6))}
    with pytest.warns(sx.AnalysisWarning, match="translations and rotations"):
        picked("spectrum", result, "displacement", direction="X,RZ")
    with pytest.warns(sx.AnalysisWarning, match="forces and moments"):
        picked("spectrum", result, "reaction", direction="1-6")


def test_a_history_has_the_peaks_that_its_deck_requests():
    stresses = (("beam2", 0, 0), ("truss1", 2, 1))
    result = {
        "stresses": np.zeros((0, 2)),
        "displacement_histories": Histories(None, np.array([7, 8]), None, ((3, 0), (1, 0))),
        "stress_histories": Histories(None, np.array([5, 6]), None, stresses),
    }
    assert_array_equal(picked("history", result, "peak", node=2).values, [8])
    found = picked("history", result, "peak", "truss1")
    assert_array_equal(found.values, [6])
    assert found.name(0) == "truss1, element 3, component 2"
    with pytest.raises(sx.ModelError, match="does not request"):
        picked("history", result, "displacement", node=3)
