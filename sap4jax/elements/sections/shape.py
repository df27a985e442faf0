"""What every shape of section provides.

In a section, y runs along the beam's axis 2 and z along its axis 3. The shear areas are those of
Cowper, "The shear coefficient in Timoshenko's beam theory" (1966), with a Poisson's ratio of zero.
"""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from sap4jax.arrays import Numbers


class Properties(NamedTuple):
    """What the stiffness of a beam needs to know of its section."""

    area: Array
    inertia_2: Array
    inertia_3: Array
    torsion_constant: Array
    shear_area_2: Array
    shear_area_3: Array


class Forces(NamedTuple):
    axial: Array
    shear_2: Array
    shear_3: Array
    torque: Array
    moment_2: Array
    moment_3: Array


class Fibres(NamedTuple):
    """The stresses at points of a section, which lie at `y` along axis 2 and `z` along axis 3."""

    y: Float[Array, "*batch points"]
    z: Float[Array, "*batch points"]
    normal: Float[Array, "*batch points"]
    shear: Float[Array, "*batch points"]


Points = tuple[Numbers, Numbers, Numbers]
"""The y, the z and the shear stress of some points, which run over the last axis."""


class SectionShape(Protocol):
    """A shape is built from its dimensions. For stresses each has a last axis of length one."""

    def properties(self) -> Properties: ...

    def shear_stresses(self, forces: Forces) -> Iterable[Points]:
        """At the points where the von Mises stress may be largest."""

    def misfits(self) -> dict[str, Numbers]:
        """Each way in which positive dimensions can fail to fit, and whether they do."""


def fibres(shape: SectionShape, forces: Forces) -> Fibres:
    parts = [jnp.broadcast_arrays(*points) for points in shape.shear_stresses(forces)]
    y, z, shear = (jnp.concatenate(column, axis=-1) for column in zip(*parts, strict=True))
    own = shape.properties()
    bending = forces.moment_2 / own.inertia_2 * z - forces.moment_3 / own.inertia_3 * y
    return Fibres(y, z, forces.axial / own.area + bending, jnp.abs(shear))
