"""Arguments of an analysis that are likely slips."""

import jax
import numpy as np
import pytest

import sap4jax as sx
from tests.support import chain

MODEL = chain([4.0], 1.0)
SHAKEN = {"ground": np.ones((4, 3)), "displacements": [(1, 0)]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"modes": 1, "damping": 5}, "for 5%, give 0.05"),
        ({"modes": 1, "integrator": "hht"}, "integrator has no effect"),
        ({"ground": np.zeros((4, 3))}, "nothing excites"),
        ({"every": 4}, "only the peaks"),
        ({"displacements": []}, "records nothing"),
        ({"initial_velocities": np.ones((2, 6))}, "no effect in fixed directions"),
    ],
)
def test_history(changes, words):
    with pytest.warns(sx.AnalysisWarning, match=words) as caught:
        sx.history(MODEL, 0.1, 3, **SHAKEN | changes)
    assert caught[0].filename == __file__


def test_a_history_without_mass():
    with pytest.warns(sx.AnalysisWarning, match="no free direction has any mass"):
        sx.history(chain([4.0], 0.0), 0.1, 3, **SHAKEN)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"damping": 0.02}, "damping has no effect"),
        ({"damping": 5, "combine_modes": "cqc"}, "for 5%, give 0.05"),
        ({"direction": (0, 0, 0)}, "so is the response"),
        ({"values": [1, -1]}, "negative period or value"),
    ],
)
def test_spectrum(changes, words):
    with pytest.warns(sx.AnalysisWarning, match=words):
        sx.spectrum(MODEL, **{"periods": [0, 9], "values": [1, 1], "modes": 1} | changes)


def test_flags_and_zeros_are_not_taken_for_numbers():
    with pytest.raises(sx.ModelError, match="number of modes"):
        sx.history(MODEL, 0.1, 3, modes=True, **SHAKEN)
    with pytest.raises(sx.ModelError, match="cutoff must be positive"):
        sx.modal(MODEL, 1, cutoff=0)


def test_64_bit_mode_turned_off_is_named():
    with jax.enable_x64(False):
        with pytest.raises(sx.ModelError, match="64-bit"):
            sx.static(MODEL)
        with pytest.raises(sx.ModelError, match="64-bit"):
            chain([4.0], 1.0)


def test_a_default_spring_that_is_not_rigid_in_these_units():
    bar = chain([1e10], 0.0)
    jack = sx.Boundary([1], direction=[1, 0, 0], displacement=0.01)
    with pytest.warns(sx.AnalysisWarning, match="element 1 of boundary2 misses its specified"):
        result = sx.static(sx.Model(bar.coordinates, [*bar.elements, jack], fixed=[1, 0]))
    assert result.displacements[0, 1, 0] == pytest.approx(0.005)
