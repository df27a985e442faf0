"""The method of moving asymptotes, continuation and checkpoints."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog

import sap4jax as sx
from experiments.studies import trusses
from sap4jax.studies.optimize.drivers.mma import search

SAMPLE = Path(__file__).parents[1] / "samples" / "checkpoint-1.npz"
BENDING = np.array([61.0, 37, 19, 7, 1])
# Svanberg's (1987) cantilever of five hollow squares, whose optimum follows by Lagrange.
SIDES = BENDING**0.25 * np.sum(BENDING**0.25) ** (1 / 3)


def cantilever(upper=10, limit=1.0, **options):
    return sx.optimize(
        lambda design: 0.0624 * design["x"].sum(),
        {"x": np.full(5, 5.0)},
        sx.Variable("x", 1, upper),
        constraints=lambda design: sx.within(jnp.sum(BENDING / design["x"] ** 3), upper=limit),
        **{"optimizer": "mma"} | options,
    )


def searched(functions, start, lower, upper):
    """The last design of the iterations alone, for functions that give their own slopes."""

    def sample(point):
        values, slopes = functions(lower + point * (upper - lower))
        return search.Linearisation(point, np.array(values), np.array(slopes) * (upper - lower))

    here = sample((np.array(start, float) - lower) / (upper - lower))
    memory = search.Memory.fresh(here)
    for _ in range(200):
        plan = search.proposal(here, memory, 0.2)
        gap = search.gain(here, plan.multipliers) / abs(here.values[0])
        if gap < 1e-4 and here.values[1:].max(initial=0) < 1e-6:
            return here.values[0], lower + here.point * (upper - lower)
        here, memory = search.advance(sample, here, memory, plan, 0.2)
    raise AssertionError(f"the gap is still {gap}")


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_an_infeasible_start_in_any_units(unit):
    def functions(x):
        values = [unit * x.sum(), np.sum(BENDING / x**3) - 1]
        return values, [np.full(5, unit), -3 * BENDING / x**4]

    assert_allclose(searched(functions, np.ones(5), 1, 10)[1], SIDES, rtol=1e-3)


def test_hundreds_of_constraints_agree_with_linear_programming():
    random = np.random.default_rng(0)
    rows, costs = random.normal(size=(300, 10)), random.normal(size=10)
    slopes = np.vstack([costs, rows])
    found = searched(lambda x: (slopes @ x - 1, slopes), np.ones(10), -3, 3)[0]
    assert_allclose(found + 1, linprog(costs, rows, np.ones(300), bounds=(-3, 3)).fun, rtol=1e-3)


def test_many_unknowns_reach_the_closed_form():
    weights = np.random.default_rng(0).uniform(0.1, 4, 10_000)

    def functions(x):
        return [np.sum(weights / x), x.mean() - 0.3], [-weights / x**2, np.full(len(x), 1e-4)]

    found = searched(functions, np.ones(10_000), 0.01, 1)[1]
    assert_allclose(found, 0.3 * np.sqrt(weights) / np.sqrt(weights).mean(), rtol=1e-2)


def test_an_equality_reaches_problem_71_of_hock_and_schittkowski():
    def functions(x):
        three, sphere = x[:3].sum(), x @ x / 40 - 1
        gradient = x[0] * x[3] * np.array([1, 1, 1, 0]) + [x[3] * three, 0, 1, x[0] * three]
        values = [x[0] * x[3] * three + x[2], 1 - x.prod() / 25, sphere, -sphere]
        return values, [gradient, -x.prod() / 25 / x, x / 20, -x / 20]

    assert_allclose(searched(functions, [1, 5, 5, 1], 1, 5)[0], 17.0140173, rtol=1e-4)


def test_a_resumed_search_ends_where_an_unbroken_one_does(tmp_path):
    whole, path = cantilever(), tmp_path / "search.npz"
    assert whole.converged
    assert_allclose(whole.model["x"], SIDES, rtol=2e-3)
    assert not cantilever(max_iterations=3, checkpoint=path).converged
    resumed = cantilever(checkpoint=path)
    assert_array_equal(resumed.model["x"], whole.model["x"])
    assert_array_equal(resumed.objective_history, whole.objective_history)
    assert [file.name for file in tmp_path.iterdir()] == ["search.npz"]


# The fourth save is held up before its file is whole, which is the worst moment to be killed.
HELD_UP = """
import itertools, sys, time
import numpy as np
from sap4jax.studies.optimize import checkpoint
from tests.studies.test_mma import cantilever

def savez(file, saves=itertools.count(1), real=np.savez, **arrays):
    if next(saves) == 4:
        file.write(b"half")
        file.flush()
        print("saving", flush=True)
        time.sleep(300)
    real(file, **arrays)

np.savez, checkpoint._MOST_EFFORT = savez, np.inf
cantilever(checkpoint=sys.argv[1])
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_search_that_is_killed_while_it_saves_resumes(tmp_path):
    path = tmp_path / "search.npz"
    words, root = [sys.executable, "-c", HELD_UP, str(path)], Path(__file__).parents[2]
    with subprocess.Popen(words, cwd=root, stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "saving\n"
        finally:
            child.kill()
    assert child.returncode == -signal.SIGKILL
    assert np.load(path)["stage_iterations"] == 3
    assert len(list(tmp_path.iterdir())) == 2
    (tmp_path / ".search-20260101.npz").write_text("mine")

    resumed = cantilever(checkpoint=path)
    assert_allclose(resumed.model["x"], SIDES, rtol=2e-3)
    assert_array_equal(resumed.objective_history, cantilever().objective_history)
    assert {file.name for file in tmp_path.iterdir()} == {".search-20260101.npz", "search.npz"}


def test_a_checkpoint_of_format_1_resumes(tmp_path):
    path = shutil.copy(SAMPLE, tmp_path)
    found = cantilever(checkpoint=path, max_iterations=1)
    assert found.iterations == 3
    assert_allclose(found.objective, np.load(SAMPLE)["history"][-1, 0])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"upper": 9}, "other variables"),
        ({"limit": 1.01}, "another start, objective or constraint"),
        ({"optimizer": "slsqp"}, "the optimiser MMA"),
    ],
)
def test_the_checkpoint_of_another_problem_is_refused(change, words, tmp_path):
    path = Path(shutil.copy(SAMPLE, tmp_path))
    with pytest.raises(sx.ModelError, match=words):
        cantilever(checkpoint=path, **change)
    assert path.read_bytes() == SAMPLE.read_bytes()


def test_other_files_are_left_alone(tmp_path):
    (notes := tmp_path / "notes.txt").write_text("mine")
    (cut := tmp_path / "cut.npz").write_bytes(SAMPLE.read_bytes()[:900])
    np.savez(later := tmp_path / "later.npz", **{**np.load(SAMPLE), "format": 2})
    cases = {notes: "no checkpoint", cut: "damaged", later: "format 2", notes / "a": "its folder"}
    for path, words in cases.items():
        with pytest.raises(sx.ModelError, match=words):
            cantilever(checkpoint=path)
    assert notes.read_text() == "mine"


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", ["slsqp", optax.adam(0.02)], ids=["slsqp", "adam"])
def test_the_other_drivers_resume_too(optimizer, tmp_path):
    options = {"optimizer": optimizer, "checkpoint": tmp_path / "search.npz"}
    part, found = cantilever(max_iterations=1, **options), cantilever(**options)
    assert found.converged
    assert_allclose(found.model["x"], SIDES, rtol=2e-3)
    assert_allclose(found.objective_history[0], part.objective_history[0])
    assert len(found.objective_history) == found.iterations + 1


def test_a_continuation_and_a_carry_are_traced_once_and_resume(tmp_path, monkeypatch):
    traces = []

    def objective(design):
        traces.append(isinstance(design["target"], jax.core.Tracer))
        misfit = 1 + jnp.sum((design["x"] - design["target"]) ** 2)
        return misfit + 1e-9 * design["count"], design["count"] + 1

    def run(**options):
        design = {"x": np.zeros(2), "target": np.zeros(2), "count": 0}
        options |= {"continuation": {"target": [1, 2, 3]}, "carry": "count", "optimizer": "mma"}
        return sx.optimize(objective, design, sx.Variable("x", -1, 5), **options)

    whole = run()
    assert whole.converged
    assert sum(traces) == 1
    assert_allclose(whole.model["x"], 3, rtol=1e-3)
    assert len(whole.objective_history) == whole.iterations + 1

    calls, real = iter(range(int(whole.iterations) - 3)), search.advance

    def advance(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return real(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(search, "advance", advance)
        run(checkpoint=tmp_path / "search.npz")
    assert np.load(tmp_path / "search.npz")["driver.carried"] > 1
    resumed = run(checkpoint=tmp_path / "search.npz")
    assert_array_equal(resumed.objective_history, whole.objective_history)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"optimizer": "oc"}, 'must be "slsqp", "mma"'),
        ({"move_limit": 0}, "move_limit must be"),
        ({"continuation": {"x": [1, 2]}}, "only one of a variable"),
        ({"continuation": {"beta": [1, 2]}}, "no parameter 'beta'"),
        ({"continuation": [1, 2]}, "must be a dict"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(sx.ModelError, match=words):
        cantilever(**options)


def test_mma_refuses_to_be_traced():
    with pytest.raises(sx.ModelError, match="MMA cannot run under jit"):
        jax.jit(lambda limit: cantilever(limit=limit).objective)(1.0)


@pytest.mark.slow
def test_the_ten_bar_truss_reaches_the_published_weight():
    model = sx.read_deck(sx.example("ten-bar"))[0].model
    areas = sx.Variable("truss1.area", 0.1, 40, start=10)
    found = sx.optimize(sx.weight, model, areas, constraints=trusses.limits(2), optimizer="mma")
    assert found.converged
    assert_allclose(1000 * found.objective, 5060.85, rtol=1e-4)
