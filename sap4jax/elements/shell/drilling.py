"""Whether the rotation about a shell's normal is meant as a real unknown.

Models made for the classic element fix it to be rid of it, and real drilling springs would then
clamp the membrane. The sign of that is a fixed rotation at every corner, or at two of which one
has no other: a clamped edge or a plane of symmetry fixes more.
"""

from jaxtyping import Bool, Float

from sap4jax.arrays import Numbers

# A fixed rotation counts if it is within 30 degrees of the normal. The margin keeps round-off from
# deciding on a slope of exactly that.
_ALIGNED = 0.75 - 1e-9

Rotations = Bool[Numbers, "*batch corners 3"]


def drills(
    fixed: Rotations, normal: Float[Numbers, "*batch 3"], limit: float = _ALIGNED
) -> Numbers:
    held = (fixed * normal[..., None, :] ** 2).sum(axis=-1) > limit
    alone = held & (fixed.sum(axis=-1) == 1)
    return ~(held.all(axis=-1) | (alone.any(axis=-1) & (held.sum(axis=-1) > 1)))


def is_borderline(fixed: Rotations, normal: Float[Numbers, "*batch 3"]) -> Numbers:
    """Whether a turn of a few hundredths of a degree would change what `drills` says."""
    return drills(fixed, normal, _ALIGNED - 5e-4) != drills(fixed, normal, _ALIGNED + 5e-4)
