"""How fast, and in how much memory, designs of the 72-bar tower reach a store.

Run on a quiet machine: python -m experiments.studies.sampling_rate
It prints the table of docs/training-data.md. Each row is the best of three fresh processes.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COUNTS, REPEATS = (10_000, 100_000), 3
BATCHES = (64, 256, 1024, 4096)
VARY = {"truss1.area": (0.5, 2.0)}


def bare() -> dict[str, float]:
    """`jit(vmap(static))`, warm, on designs that are ready in memory, at its best batch size."""
    import jax
    import numpy as np

    import sap4jax as sx

    model = sx.read_deck(sx.example("tower"))[0].model
    solve = jax.jit(jax.vmap(lambda area: sx.static(model.update({"truss1.area": area}))))
    factors = np.random.default_rng(0).uniform(*VARY["truss1.area"], (max(BATCHES), 72))

    def rate(batch: int) -> float:
        areas, calls = model.parameters()["truss1.area"] * factors[:batch], 16_384 // batch
        jax.block_until_ready(solve(areas))
        began = time.perf_counter()
        for _ in range(calls):
            jax.block_until_ready(solve(areas))
        return batch * calls / (time.perf_counter() - began)

    return {"rate": max(map(rate, BATCHES))}


def stored(count: int) -> dict[str, float]:
    """A first call in its process, and a second, for which JAX's cache holds the program."""
    import jax

    import sap4jax as sx

    model = sx.read_deck(sx.example("tower"))[0].model
    with tempfile.TemporaryDirectory() as folder:
        jax.config.update("jax_compilation_cache_dir", str(Path(folder, "cache")))

        def seconds(name: str) -> float:
            began = time.perf_counter()
            sx.sample(sx.static, model, VARY, count=count, path=Path(folder, name), progress=False)
            return time.perf_counter() - began

        first = seconds("first.zarr")
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        size = sum(file.stat().st_size for file in Path(folder, "first.zarr").rglob("*")) / 2**20
        return {
            "first": first,
            "rate": count / seconds("second.zarr"),
            "memory": memory,
            "size": size,
        }


def in_fresh_processes(count: int) -> dict[str, float]:
    command = [sys.executable, "-m", "experiments.studies.sampling_rate", str(count)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(REPEATS)]
    return max(runs, key=lambda run: run["rate"])


def main() -> None:
    reference = in_fresh_processes(0)["rate"]
    print("| Work | Designs a second, warm | Share of bare | First call | Peak memory | Store |")
    print("|---|---|---|---|---|---|")
    print(f"| Bare `jit(vmap(static))` | {reference:,.0f} | 100% | | | |")
    for count in COUNTS:
        run = in_fresh_processes(count)
        print(
            f"| `sample`, {count:,} designs | {run['rate']:,.0f} | {run['rate'] / reference:.0%} "
            f"| {run['first']:.1f} s | {run['memory']:.0f} MB | {run['size']:.0f} MB |"
        )


if __name__ == "__main__":
    if len(sys.argv) == 1:
        main()
    else:
        print(json.dumps(stored(int(sys.argv[1])) if int(sys.argv[1]) else bare()))
