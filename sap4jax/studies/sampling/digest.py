"""What the digest of a model or an analysis covers. A store resumes only if its digest agrees.

An input that still has its default value is left out, so an element or an analysis can gain one
without disowning the stores that exist. The inputs listed here are the exception: stores of
format 1 have always counted them, and have never counted the static settings listed after them.
Never add to these lists.
"""

import dataclasses
import json
from collections.abc import Iterator
from typing import Any

import equinox as eqx
import jax
import numpy as np

from sap4jax.analysis.runtime.analysis import Analysis
from sap4jax.arrays import Fixed

_BODY = "mass_density weight_density gravity"
_HEAT = "thermal_expansion reference_temperature thermal_factor"
_PRESSURE = "pressure pressure_factor"
_TABLE = "table_temperatures table_length"
_QUADRILATERAL = f"{_BODY} {_HEAT} {_PRESSURE} {_TABLE} material_angle incompatible_modes"
_HEXAHEDRON = f"{_BODY} {_HEAT} {_PRESSURE} integration_order loaded_face fluid_weight_density"
_ALWAYS_COUNTED = {
    "truss": f"{_BODY} {_HEAT}",
    "beam": f"""{_BODY} shear_area_2 shear_area_3 orientation orientation_node releases
        fixed_end_forces _any_released""",
    "boundary": """stiffness direction direction_nodes translational rotational displacement
        rotation motion_factor""",
    "brick": f"{_HEXAHEDRON} fluid_level stress_faces _any_loaded _any_face_output",
    "solid": f"""{_HEXAHEDRON} {_TABLE} axis_nodes geometry_nodes integration_order_t
        fluid_surface fluid_down stress_locations _any_loaded _any_turned""",
    "pipe": f"""{_HEAT} {_PRESSURE} {_TABLE} gravity shear_factor weight_per_length
        mass_per_length orientation bend bend_radius third_point third_is_centre""",
    "plane": f"{_QUADRILATERAL} thickness stress_points _outputs",
    "membrane": f"{_QUADRILATERAL} stress_points _outputs",
    "shell": f"""{_PRESSURE} thermal_expansion mass_density temperature_change acceleration
        temperature_gradient thermal_factor centre_node classic _fixed_rotations""",
}
_NEVER_COUNTED = {
    "modal": "count tolerance max_iterations vectors sturm",
    "history": "steps every displacements stresses printing",
    "spectrum": "acceleration",
}


def counted_arrays(tree: Any, stem: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """The fixed and real arrays that the digest covers, each with its path."""

    def is_part(node: Any) -> bool:
        return node is not tree and isinstance(node, Fixed | eqx.Module)

    skipped = _at_default(tree) if isinstance(tree, eqx.Module) else set()
    for path, part in jax.tree.leaves_with_path(tree, is_part):
        if jax.tree_util.keystr(path[:1], simple=True) in skipped:
            continue
        name = stem + jax.tree_util.keystr(path)
        if isinstance(part, eqx.Module):
            yield from counted_arrays(part, name)
        else:
            yield name, np.asarray(part)
    if isinstance(tree, Analysis):
        for name, text in _static_settings(tree):
            yield f"{stem}.{name}", np.frombuffer(text.encode(), np.uint8)


def _static_settings(analysis: Analysis) -> Iterator[tuple[str, str]]:
    """Those that have left their defaults, as text. An object counts only by its type."""

    def plain(value: Any) -> Any:
        return np.asarray(value).tolist() if hasattr(value, "shape") else type(value).__name__

    never = _NEVER_COUNTED.get(analysis.kind, "").split()
    for field in dataclasses.fields(analysis):
        if field.metadata.get("static") and field.name not in never:
            text = json.dumps(getattr(analysis, field.name), default=plain)
            if text != json.dumps(field.default, default=plain):
                yield field.name, text


def _at_default(module: Any) -> set[str]:
    counted = _ALWAYS_COUNTED.get(getattr(module, "kind", ""), "").split()
    return {
        field.name
        for field in dataclasses.fields(module)
        if field.name not in counted
        and field.default is not None
        and field.default is not dataclasses.MISSING
        and _repeats(getattr(module, field.name), field.default)
    }


def _repeats(value: Any, default: Any) -> bool:
    try:
        return bool(np.all(np.asarray(value) == np.broadcast_to(default, np.shape(value))))
    except ValueError:
        return False
