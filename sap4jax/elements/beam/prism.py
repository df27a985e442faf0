"""The flexible length of a beam, in its own axes: exact Timoshenko theory under end loads.

Its twelve end motions are along and about axes 1, 2 and 3 at I, then at J.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from sap4jax.elements.kernels.rod import ALONG, Fractions
from sap4jax.elements.sections import Properties
from sap4jax.numerics import safe_divide

# Rows of the identity pick end motions.
_I, _J = np.eye(12)[:6], np.eye(12)[6:]

# Six ways to strain a beam that do no work on each other: stretch, twist, uniform bending
# about axes 2 and 3, and S-shaped bending about each, which is measured from the chord.
_MODES = np.vstack([(_J - _I)[[0, 3, 4, 5]], (_J + _I)[[4, 5]]])
_CHORD_TURNS = np.vstack([np.zeros((4, 12)), 2 * (_J - _I)[2], -2 * (_J - _I)[1]])

# What an amount about axes 2 and 3 adds to the six motions: as a rotation, and as a slope.
_TURNS, _SLOPES = np.eye(6)[:, 4:], np.eye(6)[:, [2, 1]] * [-1, 1]

# The integrals of the products of the linear, and of Hermite's cubic, shape functions.
_LINEAR_MASS = np.array([[2, 1], [1, 2]]) / 6
_CUBIC_MASS = (
    np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420
)


class Prism(NamedTuple):
    length: Array
    section: Properties
    modulus: Array
    shear_modulus: Array

    def stiffness(self) -> Float[Array, "12 12"]:
        section, bending = self.section, self._bending()
        axial = [self.modulus * section.area, self.shear_modulus * section.torsion_constant]
        # Each mode's stiffness times the length: EA, GJ, EI, and 3 EI / (1 + phi) for an S.
        rigidities = jnp.concatenate([jnp.stack(axial), bending, 3 * bending / self._softening()])
        modes = self._modes()
        return modes.T @ ((rigidities / self.length)[:, None] * modes)

    def mass(self, density: Array) -> Float[Array, "12 12"]:
        """With cubic deflections, and linear stretch and twist."""
        length, section = self.length, self.section
        stretch, twist = np.stack([_I[0], _J[0]]), np.stack([_I[3], _J[3]])
        sway_2 = jnp.stack([_I[1], length * _I[5], _J[1], length * _J[5]])
        sway_3 = jnp.stack([_I[2], -length * _I[4], _J[2], -length * _J[4]])
        sway = sway_2.T @ _CUBIC_MASS @ sway_2 + sway_3.T @ _CUBIC_MASS @ sway_3
        spin = (section.inertia_2 + section.inertia_3) * (twist.T @ _LINEAR_MASS @ twist)
        translation = section.area * (sway + stretch.T @ _LINEAR_MASS @ stretch)
        return density * length * (translation + spin)

    def rigidities(self) -> Float[Array, "6"]:
        """Each section force for a unit of its strain. Zero in shear stands for rigid."""
        own = self.section
        sheared = jnp.stack([own.shear_area_2, own.shear_area_3, own.torsion_constant])
        axial = self.modulus * own.area
        return jnp.hstack([axial, self.shear_modulus * sheared, self._bending()])

    def shapes(self, at: Fractions) -> Float[Array, "stations 6 12"]:
        """The motion of each station for a unit of each end motion."""
        x, modes = at[:, None, None], self._modes()
        uniform, s_shaped = modes[2:4], modes[4:] / self._softening()[:, None]
        bow = self.length / 2 * ((1 - 2 * x) * (_SLOPES @ s_shaped) - _SLOPES @ uniform)
        return (1 - x) * _I + x * _J + x * (1 - x) * (bow - 3 * (_TURNS @ s_shaped))

    def strains(self, at: Fractions) -> Float[Array, "stations 6 12"]:
        """The stretch, shears, twist and curvatures that go with `shapes`."""
        whole = self._modes()[4:]
        bent = whole / self._softening()[:, None]
        steady = (_J - _I) * np.append(ALONG, [1, 1, 1])[:, None]
        varying = 3 * (2 * at[:, None, None] - 1) * (_TURNS @ bent)
        return (steady + varying) / self.length + _SLOPES @ (bent - whole) / 2

    def _modes(self) -> Float[Array, "6 12"]:
        return jnp.add(_MODES, _CHORD_TURNS / self.length)

    def _bending(self) -> Float[Array, "2"]:
        return self.modulus * jnp.stack([self.section.inertia_2, self.section.inertia_3])

    def _softening(self) -> Float[Array, "2"]:
        """How many times shear deformation softens S-shaped bending about axes 2 and 3."""
        own = self.section
        shearing = self.shear_modulus * jnp.stack([own.shear_area_3, own.shear_area_2])
        # 1 + phi, where phi = 12 EI / (G As L^2). A shear area of zero gives phi = 0.
        return 1 + safe_divide(12 * self._bending(), shearing * self.length**2)
