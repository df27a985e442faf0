"""A network that predicts the 72-bar tower's sway from its areas, with and without Jacobians."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

import sap4jax as sx
from experiments.studies.figures import panels, save
from sap4jax.model import Model

SIZES, HELD_OUT = (64, 256, 1024), 1024
STEPS, BATCH, WIDTH = 3000, 32, 64


class Data(NamedTuple):
    inputs: Array
    outputs: Array
    slopes: Array


def top_corner(model: Model) -> dict[str, Array]:
    """The loaded corner's three displacements in both load cases."""
    return {"sway": sx.static(model).displacements[:, 0, :3].ravel()}


def sampled(path: Path, count: int, seed: int) -> Data:
    """With the logarithms of the areas as inputs."""
    tower = sx.read_deck(sx.example("tower"))[0].model
    vary = {"truss1.area": (0.5, 2.0)}
    store = sx.sample(
        top_corner, tower, vary, count=count, path=path, seed=seed, jacobians=["sway"]
    ).open()
    areas, slopes = store["truss1.area"].values, store["jacobian.sway.truss1.area"].values
    return Data(*jax.device_put((np.log(areas), store["sway"].values, slopes * areas[:, None])))


def standardised(data: Data, by: Data) -> Data:
    inputs, outputs = by.inputs.std(axis=0), by.outputs.std(axis=0)
    return Data(
        (data.inputs - by.inputs.mean(axis=0)) / inputs,
        (data.outputs - by.outputs.mean(axis=0)) / outputs,
        data.slopes * inputs / outputs[:, None],
    )


def errors(network: eqx.nn.MLP, data: Data) -> tuple[Array, Array]:
    """Mean squares, relative to the data's own, of the errors in the values and in the slopes."""
    values = jax.vmap(network)(data.inputs) - data.outputs
    slopes = jax.vmap(jax.jacrev(network))(data.inputs) - data.slopes
    return (
        jnp.mean(values**2) / jnp.mean(data.outputs**2),
        jnp.mean(slopes**2) / jnp.mean(data.slopes**2),
    )


@eqx.filter_jit
def trained(data: Data, size: Array, with_slopes: bool) -> eqx.nn.MLP:
    """A network fitted to the first `size` designs."""
    shape = (data.inputs.shape[1], data.outputs.shape[1], WIDTH, 2)
    network = eqx.nn.MLP(*shape, activation=jax.nn.silu, key=jax.random.key(0))
    weights, rest = eqx.partition(network, eqx.is_array)
    optimizer = optax.adamw(optax.cosine_decay_schedule(1e-2, STEPS), weight_decay=0.1)

    def loss(weights: Any, batch: Data) -> Array:
        values, slopes = errors(eqx.combine(weights, rest), batch)
        return values + slopes if with_slopes else values

    def step(carry: tuple, rows: Array) -> tuple[tuple, None]:
        weights, state = carry
        gradient = jax.grad(loss)(weights, jax.tree.map(lambda array: array[rows], data))
        updates, state = optimizer.update(gradient, state, weights)
        return (optax.apply_updates(weights, updates), state), None

    batches = jax.random.randint(jax.random.key(1), (STEPS, BATCH), 0, size)
    (weights, _), _ = jax.lax.scan(step, (weights, optimizer.init(weights)), batches)
    return eqx.combine(weights, rest)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        training = sampled(Path(folder, "training.zarr"), max(SIZES), seed=0)
        held_out = sampled(Path(folder, "held-out.zarr"), HELD_OUT, seed=1)
    training, held_out = standardised(training, training), standardised(held_out, training)

    figure, axes = panels(2)
    for label, with_slopes in {"values alone": False, "with Jacobians": True}.items():
        networks = [trained(training, jnp.array(size), with_slopes) for size in SIZES]
        found = np.sqrt([eqx.filter_jit(errors)(network, held_out) for network in networks])
        for size, (values, slopes) in zip(SIZES, found, strict=True):
            print(f"{label}, {size} designs: values {values:.1%}, slopes {slopes:.1%}")
        for own, shares in zip(axes, found.T, strict=True):
            own.loglog(SIZES, 100 * shares, "o-", label=label)
    for own, name in zip(axes, ("values", "slopes"), strict=True):
        own.set(xlabel="training designs", ylabel=f"held-out error of {name} (%)")
    axes[0].legend()
    save(figure, "surrogate")


if __name__ == "__main__":
    main()
