"""What the members of a model need to know of a result, whatever its kind."""

import dataclasses
import math
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, PyTree

from sap4jax.analysis.results.ownership import check_belongs
from sap4jax.elements.base import warn_of
from sap4jax.elements.kernels.rod import Rod
from sap4jax.errors import ModelError
from sap4jax.input_warnings import span_doubts
from sap4jax.model import Model


class Response(eqx.Module):
    """States of a model, such as load cases, modes or instants. They may run over several axes."""

    displacements: Float[Array, "*states nodes 6"] | None
    stresses: dict[str, Float[Array, "*states elements components"]] | None
    """None if they follow from the displacements alone, as in a mode."""
    shares: Float[Array, "cases sets"] | None = None
    """The share of each load set, if the last axis of the states is load cases."""
    signed: bool = eqx.field(default=True, static=True)
    second_order: bool = eqx.field(default=False, static=True)
    """Whether the members are in balance in their deflected shapes."""
    gravity_case: int | None = eqx.field(default=None, static=True)
    """The case whose axial forces then act in every case. By default each has its own."""

    @classmethod
    def of(cls, model: Model, result: Any) -> Self:
        """From the result of an analysis of `model`, or the `fields` of a history."""
        whole = getattr(result, "whole", result)
        motion = getattr(whole, "displacements", getattr(whole, "shapes", None))
        stresses = getattr(whole, "stresses", None)
        if motion is None and not isinstance(stresses, dict):
            raise ModelError(
                "the result must be that of an analysis of the whole model; for a history, run it "
                "with fields=True"
            )
        response = cls(
            motion,
            stresses,
            signed=getattr(result, "signed", True),
            second_order=getattr(result, "second_order", False),
            gravity_case=getattr(result, "gravity_case", None),
        )
        check_real((motion, stresses))
        check_belongs(model, result)
        if stresses is not None and (lacking := model.groups.keys() - stresses.keys()):
            raise ModelError(
                f"the result has no stresses of {min(lacking)}: pass the model that was analysed"
            )
        axes = result.axes() if hasattr(result, "axes") else {}
        if "case" not in axes.get("stresses", ()) or not response.signed:
            return response
        shares = model.load_multipliers
        if response.shape[-1:] == shares.shape[:1]:
            warn_of(span_doubts(model.groups, model.coordinates, model.names))
            return dataclasses.replace(response, shares=shares)
        if any(isinstance(x, Rod) and x.may_peak_between_ends(True) for x in model.elements):
            raise ModelError(
                f"the result does not have the model's {len(shares)} load cases, so the loads "
                "along its members are unknown: pass the whole result, and its own model"
            )
        return response

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the states."""
        return tuple(jax.tree.leaves((self.stresses, self.displacements))[0].shape[:-2])

    def in_a_row(self, model: Model) -> Self:
        """With one axis of states, and with zeros for any displacements or shares that it lacks."""
        shape, count = self.shape, math.prod(self.shape)
        motion, stresses = jax.tree.map(
            lambda x: x.reshape(count, *x.shape[-2:]), (self.displacements, self.stresses)
        )
        if motion is None:
            motion = jnp.zeros((count, len(model.coordinates), 6))
        shares = jnp.zeros(model.load_multipliers.shape[1]) if self.shares is None else self.shares
        shares = jnp.broadcast_to(shares, (*shape, shares.shape[-1])).reshape(count, -1)
        return dataclasses.replace(self, displacements=motion, stresses=stresses, shares=shares)


def check_real(arrays: PyTree) -> None:
    if any(map(jnp.iscomplexobj, jax.tree.leaves(arrays))):
        raise ModelError("the result is complex: pass its real and imaginary parts in turn")


def frozen_unless(analysed: Array, inputs: PyTree) -> PyTree:
    """The inputs of a failed design may have no finite slope, so they get none."""
    return jax.tree.map(lambda leaf: jnp.where(analysed, leaf, jax.lax.stop_gradient(leaf)), inputs)
