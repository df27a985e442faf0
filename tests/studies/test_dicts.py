"""A dict of arrays in place of a model."""

import jax.numpy as jnp
import numpy as np
import pytest

import sap4jax as sx
from sap4jax.studies.design.parameters import as_design, named, updated

NESTED = {"net": [{"bias": [1, 2]}, {"weights": np.eye(2)}], "scale": 3}


def test_names_are_paths_and_a_branch_is_one_vector():
    found = named(NESTED, ["net", "scale"])
    np.testing.assert_array_equal(found["net"], [1, 2, 1, 0, 0, 1])
    assert found["scale"].dtype == float
    changed = updated(NESTED, {"net": np.arange(6)})
    np.testing.assert_array_equal(
        named(changed, ["net.1.weights"])["net.1.weights"], [[2, 3], [4, 5]]
    )
    assert changed["scale"] == 3


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: as_design({}), "holds no arrays"),
        (lambda: as_design({"x": 1.0, "kind": "steel"}), "kind must be real numbers"),
        (lambda: as_design(np.ones(3)), "or else a dict of arrays"),
        (lambda: named({"a.b": 1.0, "a": {"b": 2.0}}, ["a"]), "two arrays"),
        (lambda: named(NESTED, ["scales"]), "the dict has scale"),
        (lambda: named(NESTED, ["net", "net.0"]), "the same numbers"),
        (lambda: updated(NESTED, {"scale": [1, 2]}), r"must have shape \(\)"),
    ],
)
def test_bad_dicts_are_refused(call, words):
    with pytest.raises(sx.ModelError, match=words):
        call()


def test_sensitivity_of_a_dict(tmp_path):
    found = sx.sensitivity(lambda d: d["scale"] * jnp.sum(d["net"][0]["bias"] ** 2), NESTED)
    np.testing.assert_allclose(found.derivatives["net.0.bias"], [6, 12])
    assert found.elasticities["scale"] == pytest.approx(1)
    assert "entry 2" in found.table()
    with pytest.raises(sx.ModelError, match="has no mesh"):
        found.write_vtu(tmp_path / "none.vtu")


def test_optimum_of_a_dict():
    """The point of the half plane x + y <= 1 that is nearest to (1, 2) is (0, 1)."""
    found = sx.optimize(
        lambda d: jnp.sum((d["x"] - d["target"]) ** 2),
        {"x": [0, 0], "target": [1, 2]},
        sx.Variable("x", -3, 3),
        constraints=lambda d: sx.within(d["x"].sum(), upper=1),
    )
    assert found.converged
    np.testing.assert_allclose(found.model["x"], [0, 1], atol=1e-6)
