"""Files that sap4jax makes for an entrant. Another process writes them, so that the entrant needs
no sap4jax of its own and is not charged for the memory."""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from experiments.benchmarks.task import Problems, factors


def written(kind: str, problems: Problems) -> list[Path]:
    """One file for each problem: a "deck", a "mixed_deck" or a "matrix"."""
    folder = Path(tempfile.mkdtemp())
    suffix = ".npz" if kind == "matrix" else ".dat"
    paths = [folder / f"model{call}{suffix}" for call in range(len(problems))]
    subprocess.run(
        [os.environ["SAP4JAX_PYTHON"], "-m", "experiments.benchmarks.files", kind],
        input=pickle.dumps((paths, problems)),
        check=True,
    )
    return paths


def deck(paths: list[Path], problems: Problems) -> None:
    import sap4jax as sx

    for path, problem in zip(paths, problems, strict=True):
        sx.write_deck(path, problem.model())


def mixed_deck(paths: list[Path], _: Problems) -> None:
    """Two of the bundled examples in one deck: a static frame, and a modal history of another."""
    import sap4jax as sx

    static, dynamic = (sx.read_deck(sx.example(name))[0] for name in ("frame", "frame-history"))
    name = "beam1.youngs_modulus"
    for path, factor in zip(paths, factors(len(paths)), strict=True):
        jobs = [
            job.with_model(job.model.update({name: factor * job.model.parameters()[name]}))
            for job in (static, dynamic)
        ]
        sx.write_deck(path, jobs)


def matrix(paths: list[Path], problems: Problems) -> None:
    """The whole stiffness matrix by rows, and the node and direction of each row."""
    import sap4jax as sx

    for path, problem in zip(paths, problems, strict=True):
        stiffness = sx.stiffness(problem.model())
        whole = stiffness.to_scipy().tocsr()
        parts = {"values": whole.data, "columns": whole.indices, "starts": whole.indptr}
        np.savez(path, **parts, equations=stiffness.equations)


if __name__ == "__main__":
    writer = {"deck": deck, "mixed_deck": mixed_deck, "matrix": matrix}[sys.argv[1]]
    writer(*pickle.load(sys.stdin.buffer))
