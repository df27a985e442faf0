"""A file's own numbers and names, on a chain of four bars in two groups."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sap4jax as sx
from sap4jax.names import Names
from sap4jax.studies.design.parameters import axes, named
from sap4jax.studies.design.selection import indices
from sap4jax.studies.sampling.store import fingerprint

STEEL, ALU = "STEEL.youngs_modulus", "ALU.youngs_modulus"


def names():
    return Names(
        nodes=np.array([10, 50, 20, 30, 2_000_000_000]),
        elements={"truss1": np.array([7, 3]), "truss2": np.array([12, 9])},
        node_sets={"ENDS": np.array([4, 0])},
        element_sets={"MIDDLE": {"truss1": np.array([1]), "truss2": np.array([0])}},
        parameters={
            STEEL: {"truss1": np.array([0]), "truss2": np.array([0, 1])},
            ALU: {"truss1.youngs_modulus": np.array([1])},
            "THIN.area": {"truss2": np.array([1])},
        },
    )


def bars(**options):
    groups = [
        sx.Truss([[0, 1], [1, 2]], area=1.0, youngs_modulus=[200.0, 70.0]),
        sx.Truss([[2, 3], [3, 4]], area=[1.0, 0.5], youngs_modulus=200.0),
    ]
    loads = np.zeros((5, 6))
    loads[4, 0] = 1.0
    options = {"fixed": np.arange(5) == 0, "nodal_loads": loads, "names": names()} | options
    return sx.Model(np.outer(np.arange(5), [1, 0, 0]), groups, **options)


def test_parameters_hold_every_number_once():
    model = bars()
    found = model.parameters()
    assert_array_equal(found[STEEL], [200, 200, 200])
    assert "truss1.youngs_modulus" not in found
    assert "truss2.area" in found  # the file names only a part of it
    assert "THIN.area" not in found
    leaves = jax.tree.leaves(model)
    assert sum(one.size for one in found.values()) == sum(one.size for one in leaves)
    assert fingerprint(model.update(found)) == fingerprint(bars(names=None))
    pair = jax.tree.map(lambda leaf: np.stack([leaf, 2 * leaf]), model)
    assert_array_equal(pair.parameters()[ALU], [[70], [140]])


def test_update_takes_either_kind_of_name():
    model = bars()
    changed = model.update({"steel.youngs_modulus": 210, ALU: [71], "THIN.area": 0.25})
    assert_array_equal(changed.groups["truss1"].youngs_modulus, [210, 71])
    assert_array_equal(changed.groups["truss2"].area, [1, 0.25])
    uneven = model.update({"truss2.youngs_modulus": [1, 2]})
    assert_array_equal(named(uneven, [STEEL])[STEEL], [200, 1, 2])
    assert (axes(model, STEEL), axes(uneven, STEEL)) == ((), ("element",))
    for new, words in [
        ({STEEL: 1, "truss2.youngs_modulus": [1, 2]}, "same numbers"),
        ({STEEL: 1, STEEL.lower(): 2}, "same numbers"),
        ({STEEL: [1, 2]}, "one number or have shape"),
        ({"stel.youngs_modulus": 1}, f"close names are {STEEL}"),
    ]:
        with pytest.raises(sx.ModelError, match=words):
            model.update(new)


def test_a_material_is_one_row_of_a_sensitivity_table():
    """The stretch is the sum of L / (E A), and each material has its share of that."""

    def stretch(model):
        return sum((1 / (one.area * one.youngs_modulus)).sum() for one in model.elements)

    found = sx.sensitivity(stretch, bars())
    assert_allclose(found.derivatives[STEEL], -4 / 200**2)
    assert_allclose(found.elasticities[ALU], -(1 / 70) / (1 / 70 + 4 / 200))
    rows = [line.split() for line in found.table().splitlines()]
    assert [row[1:3] for row in rows if STEEL in row] == [["200", "-0.0001"]]
    assert [row[2] for row in rows if row[:2] == ["truss1.area", "element"]] == ["3", "7"]


def test_selections_use_the_numbers_and_sets_of_the_file():
    model = bars(case_names=["Wind"])
    assert indices("node", "15-50", model) == [2, 3, 1]
    assert indices("node", ["ends", 2_000_000_000], model) == [0, 4]
    assert indices("element", "MIDDLE,9", model) == [1, 3, 2]
    assert indices("case", "wind", model) == [0]
    for axis, word, words in [("node", 1, "no node 1"), ("element", "midle", "or MIDDLE")]:
        with pytest.raises(sx.ModelError, match=words):
            indices(axis, word, model)


def test_equal_names_share_a_compiled_program():
    assert jax.tree.structure(bars()) == jax.tree.structure(bars())
    assert jax.tree.structure(bars()) != jax.tree.structure(bars(case_names="wind"))


def test_messages_use_the_numbers_of_the_file():
    with pytest.raises(sx.ModelError, match="node 10 is both fixed and slaved"):
        bars(masters=[1, -1, -1, -1, -1])
    twice = sx.Truss([[0, 1], [0, 1]], area=1.0, youngs_modulus=1.0)
    with pytest.warns(sx.AnalysisWarning, match="element 3 of truss1 repeats"):
        sx.Model(np.eye(2, 3), twice, names=Names(elements={"truss1": np.array([7, 3])}))


def test_a_history_uses_the_numbers_of_the_file():
    """The chain is pulled at its free end, so that end moves most."""
    model = bars(nodal_masses=np.outer(np.ones(5), [1, 0, 0, 0, 0, 0]))
    requests = {"displacements": [(4, 0)], "stresses": [("truss2", 1, 0)]}
    result = sx.history(model, 0.01, 4, load_factors=np.ones((5, 1)), fields=True, **requests)
    labels = ["node 2000000000 X", "truss2 element 9 stress"]
    assert [chart.curves[0].label for chart in result.charts(model)] == labels
    assert result.tables(model)["Peaks over all steps"]["component"] == labels
    assert "at node 2000000000 in X" in result.summary(model)
    (usual,) = sx.extend.Result.charts(result, model)
    assert usual.curves[0].label == labels[0]


@pytest.mark.parametrize("given", [["a", "b"], [""], [1], 3, ["a", "a"], {"a"}])
def test_bad_case_names_are_refused(given):
    with pytest.raises(sx.ModelError, match="case_names"):
        bars(case_names=given)
