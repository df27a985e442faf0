"""The states of a result, with what pictures and files need to look between the nodes."""

from dataclasses import replace

import jax
import numpy as np

from sap4jax.analysis.results.base import Result, states_of
from sap4jax.analysis.results.ownership import Variants
from sap4jax.analysis.results.states import States
from sap4jax.analysis.stresses.nodal import load_shares
from sap4jax.model import Model


def shown_states(model: Model, result: Result | None, variants: Variants = "accept") -> States:
    """`states_of`, with the element loads of each state, spring forces and any P-delta effect."""
    states = states_of(model, result, variants)
    shares = load_shares(model, states.axis, len(states))
    loaded = shares is not None and states.signed and np.any(np.asarray(shares))
    springs = jax.device_get(getattr(result, "spring_reactions", None))
    second_order = getattr(result, "second_order", False)
    return replace(
        states,
        labels=[f"{label} with P-delta" if second_order else label for label in states.labels],
        spring_reactions=springs if np.shape(springs) == states.displacements.shape else None,
        shares=np.asarray(shares) if loaded else None,
        second_order=second_order,
        gravity_case=getattr(result, "gravity_case", None),
    )
