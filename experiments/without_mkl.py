"""Time SuperLU against the device solver, which are the choices on a CPU without MKL.

    python -m experiments.without_mkl

It prints the table of docs/solvers.md. The work is a direct call of `static`.
"""

import statistics
import time

import jax

import sap4jax as sx
from experiments import models
from sap4jax.assembly.layout import numbering_of

SIZES: dict[str, list[tuple[int, ...]]] = {
    "frame": [(7, 10), (10, 16), (15, 22)],
    "cube": [(9,), (14,)],
    "roof": [(40,), (128,)],
}


def seconds(model: sx.Model, solver: str) -> float:
    start = time.perf_counter()
    jax.block_until_ready(sx.static(model, solver=solver))
    return time.perf_counter() - start


def main() -> None:
    print("| Model | Unknowns | Warm call, SuperLU over device | First call, likewise |")
    print("|---|---|---|---|")
    for name, sizes in SIZES.items():
        for size in sizes:
            model = getattr(models, name)(*size).model()
            jax.clear_caches()
            turns = [(seconds(model, "superlu"), seconds(model, "device")) for _ in range(4)]
            first, *warm = (superlu / device for superlu, device in turns)
            unknowns = numbering_of(model).pattern.size
            print(f"| {name} | {unknowns:,} | {statistics.median(warm):.1f} | {first:.1f} |")


if __name__ == "__main__":
    main()
