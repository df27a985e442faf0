"""Progress and Ctrl-C in the loop over time, with a stepper that only counts."""

import functools
import signal

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sap4jax.analysis.history import watch
from sap4jax.analysis.history.march import Stepper, march

UNKNOWNS = 10_000
LONG = np.zeros((watch.LONG_WORK // UNKNOWNS + 1, 0))


@functools.partial(jax.jit, static_argnames="is_watched")
def count(factors, is_watched):
    start = jnp.zeros((3, UNKNOWNS))
    stepper = Stepper(start, lambda state, _: state + 1, None, lambda state: state[:, :1])
    return march(stepper, factors, 1, False, is_watched)[0][:, 0, 0]


def watched(factors):
    with watch.watching(factors) as is_watched:
        return jax.block_until_ready(count(factors, is_watched))


@pytest.fixture(params=["cpu", "gpu"])
def platform(request, monkeypatch):
    """On a device the loop calls Python through JAX's own callback, which runs on a CPU too."""
    monkeypatch.setattr(jax, "default_backend", lambda: request.param)
    count.clear_cache()


@pytest.fixture
def reports(monkeypatch):
    shown, show = [], watch._Watch.show
    monkeypatch.setattr(watch._Watch, "show", lambda *it: (shown.append(it[1:]), show(*it)))
    return shown


def test_a_long_history_reports_its_steps(reports, platform):
    assert_array_equal(watched(LONG), np.arange(1, 501))
    assert reports == [(done, 500) for done in range(0, 500, 10)]


def test_a_short_or_transformed_history_calls_nothing_back(reports):
    assert_array_equal(watched(LONG[:4]), [1, 2, 3])
    assert not reports
    program = jax.jit(lambda: watched(LONG)).lower()
    assert "custom_call" not in program.as_text()


def test_ctrl_c_stops_the_loop(monkeypatch, platform):
    shown = []

    def press(_watch, done, _steps):
        shown.append(done)
        if done == 20:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(watch._Watch, "show", press)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            watched(LONG)
    finally:
        signal.signal(signal.SIGINT, before)
    assert shown == [0, 10, 20]
