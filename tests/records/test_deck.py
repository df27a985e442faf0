"""Jobs and models survive being written as a deck and read again."""

import jax
import numpy as np
import pytest
from hypothesis import given, settings

import sap4jax as sx
from sap4jax.analysis.history.settings import TimeFunction
from sap4jax.arrays import replaced
from tests.legacy_io.damage import DAMAGED, SEEDED
from tests.legacy_io.support import DECKS, NAMES, lines_of, row, typed


@pytest.fixture
def rewritten(tmp_path):
    def rewrite(jobs):
        sx.write_deck(tmp_path / "again.dat", jobs)
        return sx.read_deck(tmp_path / "again.dat")

    return rewrite


def assert_same_tree(found, wanted, rtol):
    assert jax.tree.structure(found) == jax.tree.structure(wanted)
    for one, other in zip(jax.tree.leaves(found), jax.tree.leaves(wanted), strict=True):
        np.testing.assert_allclose(one, other, rtol=rtol, atol=1e-29)


@pytest.mark.parametrize("name", NAMES)
def test_reference_decks(name, rewritten):
    jobs = sx.read_deck(DECKS / f"{name}.dat")
    assert_same_tree(rewritten(jobs), jobs, rtol=5e-6)


@pytest.mark.parametrize("name", ["truss-72-bar", "beam-skew-frame", "pipe-hovgaard"])
def test_a_value_for_each_element(name, rewritten):
    (job,) = sx.read_deck(DECKS / f"{name}.dat")
    random = np.random.default_rng(0)
    varied = {
        name: np.asarray(value) * random.uniform(0.999, 1.001, value.shape)
        for name, value in job.model.parameters().items()
        if not name.endswith("orientation")
    }
    job = job.with_model(job.model.update(varied))
    (again,) = rewritten(job)
    found = again.model.parameters()
    for name, value in varied.items():
        np.testing.assert_allclose(found[name], value, rtol=5e-6)


def test_a_generated_series_of_springs_needs_no_new_nodes(tmp_path, rewritten):
    lines = lines_of("boundary-settlement")
    lines[20] = row(7, 9)
    lines[22:23] = [row(1, 10, 0, 0, 0, 1, 0, 2), row(7, 14, 0, 0, 0, 1, 0, 0)]
    (tmp_path / "a.dat").write_text("\n".join(lines))
    jobs = sx.read_deck(tmp_path / "a.dat")
    assert jobs[0].model.groups["boundary2"].direction_nodes[2].tolist() == [0, 9, -1, -1]
    assert_same_tree(rewritten(jobs), jobs, rtol=0)


def cantilever(**changes):
    beam = sx.Beam(
        [[0, 1]],
        area=1.0,
        inertia_2=2.0,
        inertia_3=5.0,
        torsion_constant=1.0,
        youngs_modulus=9.0,
        poissons_ratio=0.3,
        orientation=(0, 0, 1),
    )
    spring = sx.Boundary([1], stiffness=4.0, direction=(0, 1, 0))
    loads = [[0] * 6, [0, 6, 0, 0, 0, 0]]
    arguments = {"fixed": [True, False], "nodal_loads": loads} | changes
    return sx.Model([[0, 0, 0], [3, 0, 0]], [beam, spring], **arguments)


def test_directions_given_as_vectors_become_nodes(rewritten):
    (job,) = rewritten(cantilever())
    assert len(job.model.coordinates) == 4
    # The section's axis 2 is along Z, so it bends about axis 2: 3 E I / L^3 = 2 beside the spring.
    assert job.run().displacements[0, 1, 1] == pytest.approx(6 / (2 + 4))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"masters": [-1, 0]}, "node 2 is a slave of node 1"),
        ({"load_multipliers": np.ones((1, 5))}, "5 element load sets"),
        ({"temperatures": [0, np.inf]}, "node 2: temperature"),
    ],
)
def test_what_a_deck_cannot_hold_is_named(changes, cause, rewritten):
    with pytest.raises(sx.DoesNotFit, match=cause):
        rewritten(cantilever(**changes))


def with_function(times, values):
    (job,) = sx.read_deck(DECKS / "truss-history-wilson.dat")
    function = TimeFunction(np.array(times), np.array(values), np.array(1.0))
    return replaced(job, analysis=replaced(job.analysis, functions=(function,)))


def test_small_function_values_keep_their_digits(rewritten):
    values = [1.2345e-7, -9.876e-8]
    (function,) = rewritten(with_function([0.0, 9.0], values))[0].analysis.functions
    np.testing.assert_allclose(np.asarray(function.values) * float(function.scale), values, 1e-4)


def test_times_that_six_columns_would_move_are_refused(rewritten):
    with pytest.raises(sx.DoesNotFit, match="time function 1"):
        rewritten(with_function([0.0, 100.0, 100.005], [0.0, 0.0, 1.0]))


def test_errors_are_raised_and_slips_are_warnings(tmp_path):
    lines = typed(lines_of("beam-rigid-links"), 28, 21, "      1000")
    (tmp_path / "a.dat").write_text("\n".join(typed(lines, 23, 11, "   12")))
    with (
        pytest.warns(sx.DeckWarning, match="line 28"),
        pytest.raises(sx.DeckError, match="line 23"),
    ):
        sx.read_deck(tmp_path / "a.dat")


@pytest.mark.filterwarnings("ignore::legacy_io.DeckWarning")
@settings(SEEDED, max_examples=300)
@given(DAMAGED)
def test_a_damaged_deck_gives_a_model_or_a_deck_error(tmp_path_factory, lines):
    path = tmp_path_factory.getbasetemp() / "damaged.dat"
    path.write_text("\n".join(lines), encoding="utf-8")
    try:
        jobs = sx.read_deck(path)
    except sx.DeckError as error:
        assert "damaged.dat" in str(error)
    else:
        assert not any(np.isnan(leaf).any() for leaf in jax.tree.leaves(jobs))
