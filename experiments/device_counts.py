"""Count what the device solver asks of a GPU, from the program that JAX lowers for CUDA.

    python -m experiments.device_counts [--small]

It needs no GPU and times nothing. `experiments.lowered` says how the counts are made.
"""

import argparse
from collections.abc import Iterator

import jax
import numpy as np

import sap4jax as sx
from experiments import models
from experiments.lowered import Counts, count
from sap4jax.assembly.layout import layout_of
from sap4jax.linalg.solvers import backend_for

LARGE = {"frame": (15, 22), "cube": (25,), "roof": (128,)}
SMALL = {"frame": (5, 5), "cube": (6,), "roof": (16,)}


def counts_of(model: sx.Model) -> Iterator[tuple[str, Counts]]:
    solver = sx.DeviceSolver(accelerator=True, mixed_precision=False)
    pattern = layout_of(model)[1]
    backend = backend_for(solver, pattern)
    values = jax.ShapeDtypeStruct(pattern.columns.shape, float)
    factor = jax.eval_shape(backend.factor, values)
    block = factor.shape[1:]
    yield "factor", count(backend.factor, values, block=block)
    yield "solve", count(backend.solve, factor, np.ones((1, pattern.size)), block=block)
    yield "Sturm count", count(backend.count_negative, values, block=block)

    def static(solver: sx.DeviceSolver) -> Counts:
        def analyse(coordinates: jax.Array) -> list[jax.Array]:
            moved = model.update({"coordinates": coordinates})
            return jax.tree.leaves(sx.static(moved, solver=solver))

        return count(analyse, model.coordinates, block=block)

    yield "static, float64", static(solver)
    yield "static, mixed", static(sx.DeviceSolver(accelerator=True, mixed_precision=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--small", action="store_true", help="use small models")
    sizes = SMALL if parser.parse_args().small else LARGE
    print("| Model | Work | Data-dependent tests | Steps of fixed loops | Batches | Useful |")
    print("|---|---|---|---|---|---|")
    for name, size in sizes.items():
        for work, found in counts_of(getattr(models, name)(*size).model()):
            cells = (name, work, found.tests, found.steps, found.gathers, f"{found.share:.0%}")
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
