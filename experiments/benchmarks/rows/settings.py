"""The peers' settings. The fastest on these models comes first, and the slower ones are spare."""

from dataclasses import replace
from typing import Any

from experiments.benchmarks.plan import Entrant, Spec

OTHER_ELEMENT = 0.02
"""Other programs' bricks and shells are other formulations, equal only as the mesh is refined."""

# MUMPS is told that the matrix is positive definite, and its automatic ordering is its best.
# OpenSees ignores the last option it is given, so the one that matters comes first.
_SYSTEMS = {
    "MUMPS": ("Mumps", "-matrixType", 1, "-ICNTL7", 7),
    "BandSPD": ("BandSPD",),
    "ProfileSPD": ("ProfileSPD",),
}


def opensees(function: str, model: Spec, *options: Any, **changes: Any) -> list[Entrant]:
    settings = {name: (_SYSTEMS[name], *options) for name in ("MUMPS", "BandSPD")}
    return _entrants("OpenSees", f"opensees.{function}", model, settings, **changes)


def small_opensees(
    function: str, model: Spec, *options: Any, tried: int = 1, **changes: Any
) -> list[Entrant]:
    settings = {name: (_SYSTEMS[name], *options) for name in ("BandSPD", "MUMPS", "ProfileSPD")}
    entrants = _entrants("OpenSees", f"opensees.{function}", model, settings, tried, **changes)
    threaded = replace(entrants[0], label=f"{entrants[0].label}, threaded", spare=tried == 1)
    return [*(replace(one, one_thread=True) for one in entrants), threaded]


def calculix(model: Spec, *solvers: str) -> list[Entrant]:
    settings = {solver: (solver.upper(),) for solver in solvers}
    changes: dict[str, Any] = {"tolerance": OTHER_ELEMENT, "always_cold": True}
    return _entrants("CalculiX", "calculix.static", model, settings, **changes)


def torch_fem(model: Spec, *names: str, **changes: Any) -> list[Entrant]:
    known = {
        "CG with AMG": ("cg", "amg"),
        "CG with Jacobi": ("cg", "jacobi"),
        "direct": ("direct", "none"),
    }
    settings = {name: known[name] for name in names}
    changes["tolerance"] = OTHER_ELEMENT
    return _entrants("torch-fem", "torch_fem.static", model, settings, **changes)


def pyamg(model: Spec) -> list[Entrant]:
    settings = {name: (name,) for name in ("local weights", "single sweeps", "defaults")}
    return _entrants("PyAMG", "py_amg.static", model, settings, tried=2, one_thread=True, repeats=7)


def jax_sso(model: Spec) -> list[Entrant]:
    settings = {solver: (solver,) for solver in ("sparse", "dense")}
    return _entrants("JAX-SSO", "jax_sso.shape_gradient", model, settings, repeats=5)


def _entrants(
    program: str,
    function: str,
    model: Spec,
    settings: dict[str, Any],
    tried: int = 1,
    **changes: Any,
) -> list[Entrant]:
    """The first `tried` settings are too close to tell apart, so they all run."""
    return [
        Entrant(f"{program}, {name}", function, model, options, spare=index >= tried, **changes)
        for index, (name, options) in enumerate(settings.items())
    ]
