"""SAP IV, the linear structural finite element program, rebuilt in JAX.

Importing this package turns on JAX's 64-bit mode; see `sap4jax.settings`.
Names load on first use, so that checking a deck does not pay for importing JAX.
"""

import importlib
from typing import Any

from sap4jax.settings import configure_jax

_PUBLIC = {
    "analysis.history": ["HistoryResult", "history"],
    "analysis.modal": ["ModalResult", "modal"],
    "analysis.spectrum": ["SpectrumResult", "spectrum"],
    "analysis.static": ["StaticResult", "static"],
    "assembly.operators": ["SymmetricMatrix", "mass_matrix", "stiffness"],
    "elements.beam": ["Beam"],
    "elements.boundary": ["Boundary"],
    "elements.brick": ["Brick"],
    "elements.membrane": ["Membrane"],
    "elements.pipe": ["Pipe"],
    "elements.plane": ["Plane"],
    "elements.shell": ["Shell"],
    "elements.solid": ["Solid"],
    "elements.truss": ["Truss"],
    "errors": ["AnalysisError", "AnalysisWarning", "MechanismError", "ModelError"],
    "examples": ["example"],
    "exchange.deck": ["DeckError", "DeckWarning", "DoesNotFit", "read_deck", "write_deck"],
    "exchange.job": ["Job"],
    "exchange.mesh": ["Mesh", "read_mesh"],
    "exchange.report": ["write_html"],
    "exchange.vtu": ["write_vtu"],
    "model": ["Model"],
    "plotting.figure": ["plot"],
    "studies.optimization": ["Optimum", "optimize"],
    "studies.responses": [
        "compliance",
        "smooth_max",
        "structural_mass",
        "von_mises",
        "weight",
        "within",
    ],
    "studies.sampling": ["Samples", "sample"],
    "studies.sensitivity": ["Sensitivity", "sensitivity"],
    "studies.variables": ["Variable"],
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOMES)

configure_jax()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sap4jax' has no attribute {name!r}")
    return getattr(importlib.import_module(f"sap4jax.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
