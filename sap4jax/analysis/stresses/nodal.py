"""Stresses at the nodes, and an estimate of their error."""

from typing import Any

import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.analysis.members.response import check_real
from sap4jax.analysis.results.base import Result, declared_axes
from sap4jax.analysis.results.ownership import check_belongs
from sap4jax.analysis.results.states import load_shares
from sap4jax.analysis.stresses.averaging import FACES, Deformation, averages
from sap4jax.arrays import Numbers, is_traced
from sap4jax.errors import AnalysisError, ModelError, check_choice
from sap4jax.model import Model


def nodal_stresses(
    model: Model, result: Result, *, face: str = "top"
) -> dict[str, Float[Array, "cases nodes 6"]]:
    """The stresses at the nodes of solids, planes, membranes and shells, in global axes.

    Each element's stresses are extrapolated to its nodes, and averaged there with those of the
    other elements of its group. So a peak on the surface is found, and a jump from one group to
    the next is kept.

    Args:
        model: The design that was analysed.
        result: A static or P-delta result, modes, buckled shapes, or a history with `fields=True`.
        face: For shells: "top", "bottom", "middle", or "worse" for the face with the larger von
            Mises stress at each node. Seen from the top, a shell's nodes run counter-clockwise.

    Returns:
        An array (cases, nodes, 6) for each such group, by its name, with a row for each load case,
        mode or instant. The components are xx, yy, zz, xy, yz and zx. The nodes are all those of
        the model, and the ones that the group does not have hold zeros.

    Raises:
        ModelError: The result is that of another model, or has no signs, as with a spectrum.

    Example:
        ```python
        model = sx.read_deck(sx.example("bricks"))[0].model
        stresses = sx.nodal_stresses(model, sx.static(model))["brick1"]
        print(sx.von_mises_stress(stresses).max(axis=1))  # the peak of each load case
        ```
    """
    check_choice("face", face, FACES)
    deformation = _deformation(model, result, "nodal_stresses")
    return averages(model, deformation, "stresses", face).stresses


def stress_error(model: Model, result: Result) -> dict[str, Float[Array, "cases elements"]]:
    """An estimate of the error in each element's stresses, as a share of the model's peak stress.

    It is the root mean square, over the element, of the difference between its own stresses and
    a smooth field through `nodal_stresses` (the estimate of Zienkiewicz and Zhu). A value of 0.1
    means that the stresses there are off by about a tenth of the largest in that load case.
    Refine the mesh where the values are largest. A shell gives the worse of its two faces.

    Args:
        model: The design that was analysed.
        result: Any result that `nodal_stresses` takes.

    Returns:
        An array (cases, elements) for each group that has nodal stresses, by its name.

    Example:
        ```python
        model = sx.read_deck(sx.example("bricks"))[0].model
        errors = sx.stress_error(model, sx.static(model))["brick1"][0]
        print(f"element {errors.argmax() + 1} is off by about {errors.max():.0%}")
        ```
    """
    return averages(model, _deformation(model, result, "stress_error"), "errors").errors


def _deformation(model: Model, result: Result, caller: str) -> Deformation:
    if not isinstance(model, Model):
        cure = ": pass job.model" if hasattr(model, "model") else ""
        raise ModelError(f"{caller} takes a Model first, not a {type(model).__name__}{cure}")
    whole = result.whole if isinstance(result, Result) else result
    if whole is None:
        raise ModelError(f"{caller} needs a result, and of a history one run with fields=True")
    if not getattr(result, "signed", True):
        raise ModelError(
            f"{caller} needs displacements with signs, which a {result.kind} result has lost. "
            "Its own stresses are combined rightly. Or take the nodal stresses of each mode or "
            "load case, and combine those"
        )
    displacements, axis = _motion(whole, caller)
    check_real(displacements)
    check_belongs(model, result, "refuse")
    shares = load_shares(model, axis, len(displacements))
    if shares is None:
        raise ModelError(f"{caller} needs all of the model's load cases, but the result has others")
    ok = getattr(result, "ok", np.True_)
    if not is_traced(ok) and not is_traced(model) and not ok:
        raise AnalysisError("the analysis failed (ok is false), so it has no stresses")
    return Deformation(displacements, shares, ok)


def _motion(whole: Any, caller: str) -> tuple[Float[Numbers, "states nodes 6"], str]:
    """The displacements or shapes of a result, and the name of their first axis."""
    axes = declared_axes(type(whole)) if hasattr(whole, "__dataclass_fields__") else {}
    names = [name for name, own in axes.items() if own[1:] == ("node", "direction")]
    if not names:
        raise ModelError(
            f"{caller} needs the result of an analysis, with the displacements of its load cases, "
            f"modes or instants, and not a {type(whole).__name__}"
        )
    name = next((name for name in ("displacements", "shapes") if name in names), names[0])
    motion = getattr(whole, name)
    if motion.ndim != 3:
        raise ModelError(
            f"the result's {name} have shape {motion.shape}, but {caller} takes one whole design: "
            "call it inside jax.vmap for a batch"
        )
    return motion, axes[name][0]
