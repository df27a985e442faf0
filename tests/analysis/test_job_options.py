"""What a job hands on to a modal history. The deck is one mass on one bar, under a step load."""

import dataclasses
import warnings
from pathlib import Path

import pytest

import sap4jax as sx
from sap4jax.analysis.history import function


class ReachedError(Exception):
    """The arguments were accepted, and the time stepping was about to start."""


@pytest.fixture
def job(monkeypatch):
    def stop(*_, **__):
        raise ReachedError

    monkeypatch.setattr(function, "run_core", stop)
    return sx.read_deck(Path(__file__).parents[1] / "samples" / "deck.dat")[3]


def test_a_job_that_saves_stresses_needs_no_requests_and_ignores_the_integrator(job):
    silent = dataclasses.replace(job.analysis, displacements=(), stresses=())
    with warnings.catch_warnings(action="error"), pytest.raises(ReachedError):
        sx.Job(job.model, silent, saves_stresses=True).run(integrator="hht")
    with pytest.warns(sx.AnalysisWarning, match="records nothing"), pytest.raises(ReachedError):
        sx.Job(job.model, silent).run()


def test_an_analysis_names_the_options_that_it_uses(job):
    direct = dataclasses.replace(job.analysis, modes=None)
    assert job.analysis.options_used() - direct.options_used() == {"eigensolver"}
    assert direct.options_used() - job.analysis.options_used() == {"integrator"}
