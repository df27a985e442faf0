"""Picking entries by a deck's numbers, from made-up results of each shape."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import sap4jax as sx
from sap4jax.studies.quantities import Analyses, Quantity
from sap4jax.studies.selection import indices, selection
from tests.studies.support import chain


def picked(kind, result, name, group=None, **axes):
    job = SimpleNamespace(analysis=SimpleNamespace(kind=kind), run=lambda _: result)
    return Quantity(name, selection(axes), group).of(Analyses(job, chain(), {}))


def test_lists():
    assert indices("node", ["2-4, 9", 3]) == [1, 2, 3, 8]
    assert indices("direction", "x,RZ,2") == [0, 1, 5]
    for bad in ("4-2", "", [], 1.5, True, "1-999999999"):
        with pytest.raises(sx.ModelError, match="node"):
            indices("node", bad)


def test_a_spectrum_has_no_load_cases():
    result = SimpleNamespace(displacements=np.arange(24).reshape(4, 6))
    assert_array_equal(picked("spectrum", result, "displacement", node=2).values, [6, 7, 8])
    found = picked("spectrum", result, "displacement", node="3-4", direction="RX")
    assert_array_equal(found.values, [15, 21])
    assert found.name(1) == "node 4, direction RX"
    with pytest.raises(sx.ModelError, match="no case"):
        picked("spectrum", result, "displacement", case=1)


def test_a_history_has_the_peaks_that_its_deck_requests():
    stresses = (("beam2", 0, 0), ("truss1", 2, 1))
    result = SimpleNamespace(
        displacement_histories=SimpleNamespace(peak=np.array([7, 8]), requests=((3, 0), (1, 0))),
        stress_histories=SimpleNamespace(peak=np.array([5, 6]), requests=stresses),
    )
    assert_array_equal(picked("history", result, "peak", node=2).values, [8])
    found = picked("history", result, "peak", "truss1")
    assert_array_equal(found.values, [6])
    assert found.name(0) == "truss1, element 3, component 2"
    with pytest.raises(sx.ModelError, match="does not request"):
        picked("history", result, "displacement", node=3)
