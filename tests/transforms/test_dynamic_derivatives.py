"""jit, vmap, jvp and vjp of the dynamic analyses, at simple and at repeated frequencies."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import sap4jax as sx
from tests.specimens import specimen
from tests.support import HOST_SOLVER, assert_close, cantilever

STEPS = 23
WAVE = np.sin(np.arange(STEPS + 1)[:, None] * [0.3, 0.5, 0.2] + 0.4)
PERIODS, ORDINATES = np.array([0.0, 0.7, 50.0]), np.array([1.0, 2.5, 0.3])


def check_derivatives(function, rtol=1e-6):
    """`function` maps a number to a dict of arrays. One program gives all that is compared."""

    def everything(x):
        values, slopes = jax.jvp(function, (x,), (1.0,))
        return values, slopes, jax.vjp(function, x)[1](values)[0]

    h = 1e-4
    values, slopes, pulled = jax.device_get(jax.jit(jax.vmap(everything))(np.array([0, h, -h])))
    for key, (here, ahead, behind) in values.items():
        assert np.isfinite(here).all(), key
        assert_close(slopes[key][0], (ahead - behind) / (2 * h), rtol, key)
    assert_close(pulled[0], sum(np.vdot(values[key][0], slopes[key][0]) for key in values), 1e-7)
    return values


def moved(model, amount):
    """`model` with every parameter changed a little, each entry in its own way."""
    rng = np.random.default_rng(0)
    parameters = jax.device_get(model.parameters())
    scale = {key: rng.uniform(-0.3, 0.3, value.shape) for key, value in parameters.items()}
    return model.update({key: parameters[key] * (1 + amount * scale[key]) for key in scale})


@pytest.mark.parametrize(("solver", "mass"), [("dense", "lumped"), (HOST_SOLVER, "consistent")])
@pytest.mark.slow
def test_modes_and_the_responses_built_on_them(solver, mass):
    name = "truss"

    def responses(x):
        model = moved(specimen(name), x)
        modes = sx.modal(model, 3, solver=solver, mass=mass)
        peaks = sx.spectrum(
            model, PERIODS, ORDINATES * (1 + x), modes=modes, direction=(1, 0.5, 0.3), mass=mass
        )
        motion = sx.history(
            model,
            0.02 * (1 + x),
            STEPS,
            ground=WAVE * (1 + x),
            modes=modes,
            damping=0.05 + x / 10,
            mass=mass,
            displacements=[(3, 1)],
            stresses=[(f"{name}1", 1, 1)],
        )
        return {
            "frequencies": modes.frequencies,
            "shapes": modes.shapes,
            "spectrum displacements": peaks.displacements,
            "spectrum stresses": peaks.stresses[f"{name}1"],
            "spectrum reactions": peaks.reactions,
            "history displacements": motion.displacements,
            "history peak": motion.stress_histories.peak,
        }

    values = check_derivatives(responses)
    alone = sx.modal(moved(specimen(name), 1e-4), 3, solver=solver, mass=mass)
    assert_close(values["shapes"][1], alone.shapes, 1e-9)


@pytest.mark.parametrize(
    ("name", "solver", "integrator"), [("truss", "dense", "hht"), ("beam", HOST_SOLVER, "newmark")]
)
@pytest.mark.slow
def test_direct_history(name, solver, integrator):
    def responses(x):
        result = sx.history(
            moved(specimen(name), x),
            0.02 * (1 + x),
            STEPS,
            load_factors=WAVE[:, :2] + x * WAVE[::-1, :2],
            ground=WAVE * (1 - x),
            initial_velocities=np.full((5, 6), 0.1) * (1 + x),
            rayleigh=(0.3 + x, 0.002 + x / 100),
            integrator=integrator,
            displacements=[(3, 1), (4, 0)],
            stresses=[(f"{name}1", 1, 1)],
            every=2,
            solver=solver,
        )
        return {
            "displacements": result.displacements,
            "accelerations": result.accelerations,
            "peak": result.stress_histories.peak,
        }

    values = check_derivatives(responses)
    assert_close(values["displacements"][1], responses(1e-4)["displacements"], 1e-10)


@pytest.mark.slow
def test_a_column_with_equal_inertias():
    """The change splits each pair of frequencies along axes that are skew to the modes."""
    orientation = [0.6, 0.8, 0.0]
    column = cantilever(4, axis=(0, 0, 1), inertia_3=0.3, mass_density=0.1, orientation=orientation)

    def responses(x):
        model = column.update({"beam1.inertia_2": 0.3 * (1 + x * np.array([1, 0.5, -0.3, 0.2]))})
        modes = sx.modal(model, 5)
        peaks = sx.spectrum(
            model, PERIODS, ORDINATES, modes=modes, direction=(1, 0.3, 0), combine_modes="cqc"
        )
        requests = [(4, 0), (4, 1)]
        motion = sx.history(
            model, 0.1, STEPS, ground=WAVE, modes=modes, damping=0.02, displacements=requests
        )
        return {
            "cluster sum": modes.frequencies[:2].sum(),
            "cluster projector": jnp.einsum("mni,mnj->nij", modes.shapes[:2], modes.shapes[:2]),
            "cqc": peaks.displacements[:, :2],
            "history": motion.displacements,
        }

    check_derivatives(responses, rtol=1e-5)


def two_columns(count=3):
    one = cantilever(count, mass_density=0.1)
    coordinates, links = np.asarray(one.coordinates), one.elements[0].connectivity.value
    section = {key: value[0] for key, value in jax.device_get(one.elements[0].parameters()).items()}
    return sx.Model(
        np.vstack([coordinates, coordinates + np.array([0, 5, 0])]),
        sx.Beam(np.vstack([links, links + count + 1]), **section),
        fixed=np.tile(one.fixed.value, (2, 1)),
    )


@pytest.mark.slow
def test_two_identical_parts_and_a_component_that_is_zero():
    twins = two_columns()

    def responses(x):
        model = twins.update({"beam1.youngs_modulus": 1000 * (1 + x * np.repeat([1, 0.3], 3))})
        modes = sx.modal(model, 4, solver=HOST_SOLVER, eigensolver="subspace")
        peaks = sx.spectrum(model, PERIODS, ORDINATES, modes=modes, direction=(0, 1, 0))
        return {"sum": modes.eigenvalues[:2].sum(), "srss": peaks.displacements}

    values = check_derivatives(responses, rtol=1e-5)
    assert np.all(values["srss"][0][0] == 0)


@pytest.mark.slow
def test_second_derivatives_of_eigenvalues():
    """Of single ones, which need the modes that were not computed, and of a cluster's sum."""
    twins = two_columns()
    shape = np.array([1, -0.5, 0.3, 0.2, 0.9, -1])

    def eigenvalues(x):
        changes = {"beam1.inertia_2": 0.3 + x * shape / 10, "beam1.area": 2 + x * shape[::-1]}
        values = sx.modal(twins.update(changes), 2).eigenvalues
        return jnp.stack([values[0], values.sum()])

    orders = jax.jit(lambda x: jax.jvp(jax.jacrev(eigenvalues), (x,), (1.0,)))
    for x, which in ((0.2, 0), (0.0, 1)):
        difference = (orders(x + 1e-4)[0] - orders(x - 1e-4)[0]) / 2e-4
        assert_close(orders(x)[1][which], difference[which], 1e-6)
