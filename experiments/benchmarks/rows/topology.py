"""The row of the gallery's cantilever."""

from experiments.benchmarks.plan import Entrant, Figure, Row
from experiments.gallery.block import SIZE

_UNUSED = ("tower",)  # the entrants make their own mesh


def iteration(fineness: int) -> Row:
    """torch-fem is handed each design that sap4jax has analysed, so its turns must come later."""
    ours = Entrant("sap4jax", "topology.iteration", _UNUSED, (fineness,), repeats=3)
    peer = [
        Entrant(f"torch-fem, CG with {name}", "torch_fem.topology", _UNUSED, (fineness, own), 2)
        for name, own in {"AMG": "amg", "Jacobi": "jacobi"}.items()
    ]
    return Row(
        f"One iteration of a topology of {(fineness * SIZE).prod():,} bricks",
        [ours, *peer],
        [
            Figure("speed-up over torch-fem", peer, [ours], at_least=2),
            Figure("peak memory", [ours], measure="memory", at_most=4e9),
            Figure("percent spent in optimiser and filter", [ours], measure="percent", at_most=20),
        ],
    )
