"""The peers' settings. The fastest on these models comes first, and the others are spare."""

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
LARGE, SMALL = ("MUMPS", "BandSPD"), ("BandSPD", "ProfileSPD", "MUMPS")


def opensees(
    function: str, model: Spec, *options: Any, systems: tuple[str, ...] = LARGE, **changes: Any
) -> list[Entrant]:
    settings = {name: (_SYSTEMS[name], *options) for name in systems}
    return _entrants("OpenSees", f"opensees.{function}", model, settings, **changes)


def calculix(model: Spec, *solvers: str) -> list[Entrant]:
    settings = {solver: (solver.upper(),) for solver in solvers}
    changes = {"tolerance": OTHER_ELEMENT, "always_cold": True}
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
    names = ("local weights", "point sweeps", "block sweeps", "symmetric sweeps", "defaults")
    return _entrants("PyAMG", "py_amg.static", model, {name: (name,) for name in names})


def jax_sso(model: Spec) -> list[Entrant]:
    settings = {solver: (solver,) for solver in ("sparse", "dense")}
    return _entrants("JAX-SSO", "jax_sso.shape_gradient", model, settings, repeats=5)


def _entrants(
    program: str, function: str, model: Spec, settings: dict[str, Any], **changes: Any
) -> list[Entrant]:
    return [
        Entrant(f"{program}, {name}", function, model, options, spare=index > 0, **changes)
        for index, (name, options) in enumerate(settings.items())
    ]
