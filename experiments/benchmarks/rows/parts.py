"""The rows of a real part: a bracket that Gmsh meshes in ten-node tetrahedra."""

from experiments.benchmarks.plan import Entrant, Figure, Row, Spec
from experiments.benchmarks.rows.settings import OTHER_ELEMENT

_PRINTED = 1e-4  # CalculiX writes six digits
_NAME = "a bracket in 10-node tetrahedra"


def against_calculix(model: Spec) -> Row:
    """Our first call finds the cache empty. Our peak memory is the most of any call."""
    ours = Entrant("`sap4jax run`", "commands.run_keywords", model, repeats=2)
    peers = {
        "SPOOLES": _calculix(model, "SPOOLES", _PRINTED),
        "iterative Cholesky": _calculix(model, "iterative Cholesky", OTHER_ELEMENT),
    }
    figures = []
    for solver, peer in peers.items():
        over = f"CalculiX with {solver}"
        figures += [
            Figure(f"speed-up over {over}, empty cache", [peer], [ours], "first", at_least=3),
            Figure(f"speed-up over {over}, warm cache", [peer], [ours], at_least=3),
            Figure(f"peak memory relative to {over}", [ours], [peer], "memory", at_most=1),
            Figure(f"difference from {over}", [peer], measure="difference"),
        ]
    return Row(f"From keyword file to stresses, {_NAME}", [ours, *peers.values()], figures)


def shape_gradient(model: Spec) -> Row:
    value = Entrant("value", "ours.peak_stress", model, (False,), repeats=2)
    both = Entrant("value and gradient", "ours.peak_stress", model, (True,), repeats=2)
    figure = Figure("time with the shape gradient relative to without", [both], [value], at_most=2)
    return Row(f"A smooth peak of the nodal stresses, {_NAME}", [value, both], [figure])


def _calculix(model: Spec, solver: str, tolerance: float) -> Entrant:
    """It takes minutes, and keeps nothing for a second call, so it makes only one."""
    label, options = f"CalculiX, {solver}", (solver.upper(),)
    return Entrant(label, "calculix.all_results", model, options, 1, tolerance, always_cold=True)
