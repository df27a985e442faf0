"""Count the kernels and the memory of large analyses, as XLA compiles them for an H100.

    JAX_PLATFORMS=cpu python -m experiments.device_counts [row ...]

It needs no GPU and times nothing. `experiments.h100` says how the counts are made.
"""

import argparse
from collections.abc import Callable
from typing import Any

import jax

import sap4jax as sx
from experiments import h100, models


def compliance_gradient(model: sx.Model) -> Any:
    """The compliance, and its derivative by every input of the model."""
    return jax.value_and_grad(lambda model: sx.compliance(sx.static(model)).sum())(model)


ROWS: dict[str, tuple[Callable[[], models.Problem], Callable[[sx.Model], Any]]] = {
    "frame-static": (lambda: models.frame(15, 22), sx.static),
    "frame-modes": (lambda: models.frame(15, 22), lambda model: sx.modal(model, 20)),
    "cube-gradient": (lambda: models.cube(70), compliance_gradient),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)}; by default all")
    names = parser.parse_args().rows or list(ROWS)
    if unknown := set(names) - set(ROWS):
        parser.error(f"there is no row {min(unknown)}")
    if not h100.has_compiler():
        parser.error(h100.MISSING)
    print("| Row | Unknowns | Kernels | Device memory, GB | Calls to the host |")
    print("|---|---|---|---|---|")
    for name in names:
        make, analysis = ROWS[name]
        problem = make()
        found = h100.count(analysis, problem.model())
        sizes = f"{problem.unknowns:,} | {found.kernels:,} | {found.memory / 1e9:.2f}"
        print(f"| {name} | {sizes} | {', '.join(found.host_calls) or 'none'} |", flush=True)


if __name__ == "__main__":
    main()
