"""Gaussian random fields at any points, in time and memory that grow with their number.

Independent normal values on a lattice are blurred by the kernel exp(-2 r²), with r in correlation
lengths. Two points then have the correlation exp(-r²), to within 0.01. Only the part of the lattice
that is near some point is ever made, so a thin shell in a large space costs little.
"""

import numpy as np
from jaxtyping import Float
from scipy import sparse

from sap4jax.errors import ModelError

_SPACING = 0.6
_REACH = 3  # in steps of the lattice; the kernel is 0.0015 there
_MOST_STEPS = 2**20
_POINTS_AT_ONCE = 8192


def blur(points: Float[np.ndarray, "points axes"], lengths: np.ndarray) -> sparse.csr_array:
    """The matrix from independent standard normal values to the field, whose variance is one."""
    if points.shape[1] > 3 or lengths.size not in (1, points.shape[1]):
        raise ModelError(
            f"the points of a field have {points.shape[1]} axes and {lengths.size} correlation "
            "lengths: give up to three axes, and one length or one for each"
        )
    steps = (points - points.min(axis=0)) / (_SPACING * lengths)
    steps = steps[:, steps.max(axis=0) > 1e-6]
    if not steps.size:
        return sparse.csr_array(np.ones((len(points), 1)))
    if steps.max() > _MOST_STEPS:
        raise ModelError(
            "the correlation length is about a millionth of the model's size, or less: check its "
            "units, or leave it out to draw each entry by itself"
        )
    axes = steps.shape[1]
    around = np.indices((2 * _REACH,) * axes).reshape(axes, -1).T
    strides = (_MOST_STEPS + 2 * _REACH) ** np.arange(axes, dtype=np.int64)  # to 61 bits
    cells = np.floor(steps).astype(np.int64)

    weights, sites, counts = [], [], []
    for start in range(0, len(points), _POINTS_AT_ONCE):
        rows = slice(start, start + _POINTS_AT_ONCE)
        inside = steps[rows] - cells[rows] + _REACH - 1
        squares = sum((inside[:, [axis]] - around[:, axis]) ** 2 for axis in range(axes))
        near = np.asarray(squares < _REACH**2)
        kernel = np.exp(-2 * _SPACING**2 * squares) * near
        weights.append((kernel / np.linalg.norm(kernel, axis=1, keepdims=True))[near])
        sites.append(((cells[rows] @ strides)[:, None] + around @ strides)[near])
        counts.append(near.sum(axis=1))
    used = np.unique(np.concatenate([np.unique(some) for some in sites]))
    columns = np.concatenate([np.searchsorted(used, some) for some in sites])
    starts = np.append(0, np.cumsum(np.concatenate(counts)))
    return sparse.csr_array((np.concatenate(weights), columns, starts), (len(points), len(used)))
