import numpy as np
import pytest

import sap4jax as sx
from tests.specimens import specimen
from tests.support import assert_close, chain

OSCILLATOR = chain([8.0], [2.0])  # circular frequency 2
PUSH = np.array([[[0] * 6, [1, 0, 0, 0, 0, 0]]], float)


def respond(time_step, steps, load, **options):
    times = np.arange(steps + 1) * time_step
    return sx.history(
        OSCILLATOR,
        time_step,
        steps,
        load_factors=load(times),
        load_patterns=PUSH,
        displacements=[(1, 0)],
        stresses=[("truss1", 0, 1)],
        **options,
    )


@pytest.mark.parametrize("integrator", ["newmark", "wilson", "hht"])
def test_second_order_convergence(integrator):
    errors = []
    for time_step in (0.02, 0.01):
        result = respond(time_step, 200, np.cos, integrator=integrator)
        times = np.asarray(result.times)
        exact = (np.cos(times) - np.cos(2 * times)) / 6
        errors.append(np.abs(np.asarray(result.displacements)[:, 0] - exact)[times < 2.001].max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.05)


def test_newmark_conserves_energy_at_any_step():
    start = {"initial_displacements": 0.5 * PUSH[0], "initial_velocities": 3 * PUSH[0]}
    result = respond(7.0, 200, np.zeros_like, **start)
    energy = 4 * np.asarray(result.displacements) ** 2 + np.asarray(result.velocities) ** 2
    assert_close(energy, np.full((200, 1), 10.0), 1e-11)


def test_superposition_is_exact_at_any_step_and_any_damping():
    modes, times = sx.modal(OSCILLATOR, 1), 0.9 * np.arange(1, 12)
    ramp = respond(0.9, 11, lambda t: t, modes=modes)
    assert_close(ramp.displacements[:, 0], (times - np.sin(2 * times) / 2) / 8, 1e-12)
    assert_close(ramp.accelerations[:, 0], np.sin(2 * times) / 4, 1e-12)
    critical = respond(0.9, 11, np.ones_like, modes=modes, damping=1.0)
    assert_close(critical.stresses[:, 0], 1 - np.exp(-2 * times) * (1 + 2 * times), 1e-12)


def test_peaks_cover_the_steps_that_are_not_printed():
    result = respond(np.pi / 200, 151, np.ones_like, every=70, fields=True)
    assert_close(result.times, np.pi * np.array([0.35, 0.7]), 1e-14)
    assert_close(result.stress_histories.peak, [2.0], 1e-6)
    assert_close(result.stress_histories.peak_time, [np.pi / 2], 1e-12)
    assert_close(result.fields.displacements[:, 1, 0], result.displacements[:, 0], 1e-14)
    assert_close(result.fields.stresses["truss1"][:, 0, 1], result.stresses[:, 0], 1e-14)


@pytest.mark.slow
def test_direct_and_modal_histories_agree_when_all_modes_are_kept():
    """With rigid links and consistent mass, so that M is full."""
    model, times = specimen("beam"), np.arange(4001) * 5e-5
    inputs = {
        "load_factors": np.column_stack([np.cos(9 * times), times]),
        "ground": np.outer(np.cos(20 * times), [1, 2, 3]),
        "initial_velocities": np.full((5, 6), 0.01),
        "rayleigh": (0.5, 1e-3),
        "displacements": [(3, 0), (1, 4)],
        "stresses": [("beam1", 2, 5), ("beam1", 0, 0)],
        "every": 100,
        "mass": "consistent",
    }
    direct, modal = (sx.history(model, 5e-5, 4000, modes=m, **inputs) for m in (None, 12))
    for field in ("displacements", "velocities", "accelerations", "stresses"):
        assert_close(getattr(direct, field), getattr(modal, field), 1e-4, field)


def test_a_load_that_nothing_holds_is_an_error():
    with pytest.raises(sx.MechanismError, match=r"node 2 .*direction Y"):
        sx.history(OSCILLATOR, 0.1, 2, load_factors=np.ones(3), load_patterns=np.roll(PUSH, 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ground": np.zeros((2, 3))}, r"ground must have shape \(3, 3\)"),
        ({"displacements": [(2, 0)]}, "no displacement"),
        ({"stresses": [("truss1", 0, 2)]}, "no stress"),
        ({"damping": 0.05}, "damping needs modes"),
        ({"integrator": "euler"}, "integrator must be one of"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(sx.ModelError, match=message):
        sx.history(OSCILLATOR, 0.1, 2, **options)
