"""A model that is turned, moved, rescaled, renumbered or disturbed gives the same answers."""

import functools

import jax
import numpy as np
import pytest

import sap4jax as sx
from tests.reference import changes
from tests.reference.comparison import MODES, Options, differences
from tests.reference.designs import design
from tests.reference.topologies import Topology

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::sap4jax.AnalysisWarning")]

DESIGNS, STEPS = 6, 20
WAVES = np.sin(np.outer(range(STEPS + 1), [0.3, 0.5, 0.2, 0.7, 0.4]))


@functools.cache
def sound_models(seed, turnable):
    """The first designs for which the reference finds no reason to refuse any analysis."""
    topology, models = Topology(seed, turnable), []
    for number in range(3 * DESIGNS):
        model, structure = design(topology, number, Options.of(seed).mass)
        if turnable:
            masses = np.asarray(model.nodal_masses).reshape(-1, 2, 3).max(axis=2)
            model = model.update({"nodal_masses": np.repeat(masses, 3, axis=1)})
        firm = structure.firmness() > 1e-8 and structure.holds(structure.loads)
        if firm and structure.mass_rank() >= MODES:
            models.append(model)
        if len(models) == DESIGNS:
            return models
    raise AssertionError("too few designs are sound")


@jax.jit
def von_mises(groups, stresses):
    return [group.von_mises(own) for group, own in zip(groups, stresses, strict=True)]


def answers(change, seed):
    """The results of all four analyses, in the axes, units and numbering before `change`."""
    model, time, options = change.model, change.time, Options.of(seed)
    common = {"solver": options.solver, "mass": options.mass}
    acceleration = change.length / time**2
    static = sx.static(model, solver=options.solver)
    modes = sx.modal(model, MODES, **common)
    period = 1 / float(np.asarray(modes.frequencies)[0])
    motion = sx.history(
        model,
        period / 15,
        STEPS,
        load_factors=WAVES[:, :2],
        ground=WAVES[:, 2:] @ change.turn.T * acceleration,
        rayleigh=(0.3 / period, 0.002 * period),
        fields=True,
        **common,
    )
    peaks = sx.spectrum(
        model,
        [0, 2 * period],
        [2 * acceleration, acceleration],
        modes=modes,
        direction=change.turn @ [1, 0.5, -0.3],
        combine_modes="cqc",
        **common,
    )
    stresses = von_mises(model.elements, [static.stresses[name] for name in model.groups])
    static, modes, motion, peaks, stresses = jax.device_get(
        (static, modes, motion, peaks, stresses)
    )
    order = slice(None, None, -1 if change.reversed else 1)
    stresses = np.hstack([own[:, order] for own in stresses[order]])
    # Peaks have no signs, so they turn as no vector does. The sum of their squares stays.
    lengths = np.linalg.norm(change.old_motions(peaks.displacements).reshape(-1, 2, 3), axis=2)
    return {
        "displacements": change.old_motions(static.displacements),
        "reactions": change.old_forces(static.reactions),
        "spring reactions": change.old_forces(static.spring_reactions),
        "stresses": stresses * change.length**2 / change.force,
        "frequencies": modes.frequencies * time,
        "history": change.old_motions(motion.fields.displacements),
        "spectrum": lengths,
    }


def cases():
    """Between them they turn every element type that can be turned, and use every back end."""
    on_any = (changes.moved, changes.rescaled, changes.disturbed)
    listed = [(0, False, change) for change in on_any]
    listed += [(0, False, changes.renumbered), (1, False, changes.disturbed)]
    listed += [(1, False, changes.rescaled), (0, True, changes.turned)]
    listed += [(seed, True, change) for seed in (3, 5) for change in (changes.turned, *on_any)]
    listed += [(2, True, changes.turned)]
    return [pytest.param(*case, id=f"{case[2].__name__}-{case[0]}") for case in listed]


@pytest.mark.parametrize(("seed", "turnable", "change"), cases())
def test_the_answers_stay(seed, turnable, change):
    rng = np.random.default_rng(seed)
    for number, model in enumerate(sound_models(seed, turnable)):
        expected = answers(changes.Change(model), seed)
        errors = differences(answers(change(model, rng), seed), expected)
        assert {name: error for name, error in errors.items() if not error < 1e-7} == {}, number
