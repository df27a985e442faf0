"""What there is to draw of a model's supports and constraints."""

from typing import NamedTuple, Self

import jax
import numpy as np
from jaxtyping import Bool, Float, Int

from sap4jax.model import Model

_MOST_LEGS = 150  # of one constraint, lest they hide the model

# The label, colour and symbol of the nodes of constraints that are not plain supports.
STYLES = {
    "local": ("fixed in local axes", "#5b7f1d", "h"),
    "moved": ("prescribed motion", "#e8590c", ">"),
    "tie": ("tied", "#0b7285", "o"),
    "equation": ("in an equation", "#5f3dc4", "D"),
}


class Restraints(NamedTuple):
    held: Bool[np.ndarray, "nodes 6"]
    """The global directions that are held still, by `fixed` or by a constraint."""
    marked: dict[str, Bool[np.ndarray, " nodes"]]
    """The nodes that get each of the `STYLES`."""
    legs: Int[np.ndarray, "legs 2"]
    """A node of a rigid body or a coupling, and its reference node."""
    stand_ins: dict[int, int]
    """For a node whose translations stand for the rotations of a reference node, that node."""

    @classmethod
    def of(cls, model: Model) -> Self:
        held, legs = model.fixed.value.copy(), [np.zeros((0, 2), int)]
        marked = {style: np.zeros(len(held), bool) for style in STYLES}
        stand_ins: dict[int, int] = {}
        for constraint in jax.device_get(model.constraints):
            subjects = constraint.subjects()
            if constraint.is_support:
                sides = constraint.sides()
                moves = np.zeros(len(subjects), bool) if sides is None else np.any(sides, axis=1)
                marked["moved"][subjects[moves] // 6] = True
                if constraint.has_own_axes():
                    marked["local"][subjects[~moves] // 6] = True
                else:
                    held.flat[subjects] = ~moves
            elif hasattr(constraint, "reference"):
                ends = np.broadcast_arrays(constraint.nodes.value, constraint.reference.value)
                legs.append(np.column_stack(ends)[:: -(-len(ends[0]) // _MOST_LEGS)])
                stand_ins |= dict.fromkeys(constraint.rotation_nodes().tolist(), int(ends[1][0]))
            elif constraint.kind == "tie":
                marked["tie"][subjects // 6] = True
            else:
                nodes = np.asarray(getattr(constraint, "nodes", subjects // 6))
                marked["equation"][nodes[nodes >= 0]] = True
        return cls(held, marked, np.concatenate(legs), stand_ins)

    def as_meant(self, loads: Float[np.ndarray, "nodes 6"]) -> np.ndarray:
        """A force on a rotation node is a moment on its rigid body."""
        loads = loads.copy()
        for node, reference in self.stand_ins.items():
            loads[reference, 3:] += loads[node, :3]
            loads[node, :3] = 0
        return loads
