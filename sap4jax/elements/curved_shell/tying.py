"""Assumed strains, which keep a thin shell from locking.

A quadratic element cannot bend without some stray stretch and shear, and in a thin shell these
would store more energy than the bending does. So each is replaced by a simpler field, in natural
components. That field agrees with it along each side at two Gauss points, which neighbours share,
and in its mean. For the shear these are the MITC7 and MITC9 plates of Bathe, Brezzi and Fortin.
"""

import functools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from sap4jax.elements.shell.surface import Stations, stations

Tying = Float[np.ndarray, "points components samples components"]


class Ties(NamedTuple):
    """The assumed strains at the points of the rule, from the strains there and on the sides."""

    membrane: Tying
    shear: Tying


@functools.cache
def ties(nodes: int) -> Ties:
    places = stations(nodes)
    r, s = places.points[: places.on_sides.stop].T
    one, none = np.ones_like(r), np.zeros_like(r)
    linear = [one, r, s]
    if nodes == 8:
        shears = [(f, none) for f in (*linear, r * s, s * s)]
        shears += [(none, f) for f in (*linear, r * s, r * r)]
        stretches = [(*pair, none) for pair in shears] + [(none, none, f) for f in linear]
        moments = [(none, none, r), (none, none, s)]
    else:
        shears = [(f, none) for f in linear] + [(none, f) for f in linear]
        shears += [(s * f, -r * f) for f in (r, s)]
        stretches = [tuple(np.outer(pick, f)) for pick in np.eye(3) for f in linear]
        moments = []
    stretch_along = np.column_stack([places.along**2, places.along.prod(axis=1)])
    return Ties(
        _tie(places, np.array(stretches), stretch_along, np.reshape(moments, (-1, 3, len(r)))),
        _tie(places, np.array(shears), places.along, np.zeros((0, 2, len(r)))),
    )


def _tie(
    places: Stations,
    fields: Float[np.ndarray, "fields components samples"],
    along: Float[np.ndarray, "2*sides components"],
    moments: Float[np.ndarray, "moments components samples"],
) -> Tying:
    """The sum of `fields` with a strain's own parts `along` the sides, means and `moments`."""
    _, components, samples = fields.shape
    weights = np.pad(places.rule.weights, (0, len(along)))
    on_sides = along[:, :, None] * np.eye(samples)[places.on_sides, None]
    kept = np.vstack([on_sides, np.eye(components)[..., None] * weights, moments * weights])
    shares = np.linalg.inv(np.tensordot(kept, fields, ((1, 2), (1, 2))))
    return np.asarray(np.einsum("fcp,fk,kds->pcsd", fields[..., places.inside], shares, kept))
