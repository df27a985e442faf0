import functools

import pytest

import sap4jax as sx
from sap4jax.analysis.runtime import programs
from sap4jax.cli.rehearsal import rehearse
from sap4jax.errors import warn
from tests.support import cantilever


@pytest.fixture
def kept(tmp_path, monkeypatch):
    monkeypatch.setattr(programs, "folder", tmp_path)
    monkeypatch.setattr(programs, "loaded", {})
    return tmp_path


def test_the_real_answer_follows_a_rehearsal_that_went_astray(kept, monkeypatch):
    model = cantilever(3, tip=(0, 1, 0, 0, 0, 0))

    def analyse(part):
        sx.static(model)
        raise ZeroDivisionError

    rehearse(analyse, [1, 2])
    assert len(list(kept.iterdir())) == 1
    monkeypatch.setattr(programs.DirectCall, "lowered", None)
    assert sx.static(model).displacements[0, -1, 1] == pytest.approx(2 / 3)  # P L^3 / 3 E I


def test_a_program_that_cannot_be_kept_is_not_run(kept):
    results = []
    rehearse(lambda _: results.append(sx.static(cantilever(3), solver="device")), [1])
    assert not results


def test_a_warning_that_is_given_once_is_left_for_the_real_run(kept):
    once = functools.cache(lambda part: warn("only once"))
    rehearse(once, [1])
    with pytest.warns(sx.AnalysisWarning, match="only once"):
        once(1)
