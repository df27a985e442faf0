"""Modes are used only on the model that they belong to."""

import jax
import numpy as np
import pytest
from pytest import approx

import sap4jax as sx
from sap4jax.arrays import replaced
from tests.support import assert_close, cantilever

MAST = cantilever(2, mass_density=0.1)
GROUND = np.outer(np.sin(np.arange(21)), [0, 0, 1])


def peaks(model, modes, **options):
    return sx.spectrum(model, [0, 99], [2, 2], modes=modes, direction=(0, 0, 1), **options)


def motion(model, modes, **options):
    return sx.history(model, 0.5, 20, ground=GROUND, modes=modes, displacements=[(2, 2)], **options)


@pytest.mark.parametrize("respond", [peaks, motion])
@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("beam1.youngs_modulus", 1.00001),
        ("beam1.mass_density", 2.0),
        ("beam1.inertia_3", 0.01),  # the given mode is still a mode, but no longer the lowest
    ],
)
def test_modes_of_another_design_are_refused(respond, name, factor):
    modes, other = sx.modal(MAST, 1), MAST.update({name: factor * MAST.parameters()[name]})
    with pytest.raises(sx.ModelError, match="not those of this model"):
        respond(other, modes)


@pytest.mark.slow
def test_stale_modes_are_not_ok_under_jit_but_other_loads_are_fine():
    modes, run = sx.modal(MAST, 1), jax.jit(peaks)
    assert run(MAST.update({"nodal_loads": MAST.nodal_loads + 1}), modes).ok
    assert not run(MAST.update({"beam1.area": np.full(2, 2.1)}), modes).ok


def test_modes_without_a_record_are_checked_by_their_residual():
    modes = replaced(sx.modal(MAST, 1), _origin=None, digits=None)
    assert peaks(MAST, modes).ok
    with pytest.raises(sx.ModelError, match="not those of this model"):
        peaks(MAST.update({"beam1.inertia_2": np.array([0.3, 0.31])}), modes)


def test_the_mass_kind_follows_the_modes():
    modes = sx.modal(MAST, 1, mass="consistent")
    assert peaks(MAST, modes).reactions[0, 2] == approx(2 * modes.effective_masses[0, 2])
    with pytest.raises(sx.ModelError, match="found with consistent mass"):
        motion(MAST, modes, mass="lumped")


@pytest.mark.slow
def test_modes_that_are_constants_still_have_derivatives():
    modes = sx.modal(MAST, 1)

    def sway(inertia, modes):
        return peaks(MAST.update({"beam1.inertia_2": inertia}), modes).displacements[2, 2]

    inertia = np.full(2, 0.3)
    steps = 1e-6 * np.eye(2)
    expected = [(sway(inertia + step, 1) - sway(inertia - step, 1)) / 2e-6 for step in steps]
    assert_close(jax.jit(jax.grad(sway))(inertia, modes), expected, 1e-7)
