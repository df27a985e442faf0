"""Parallel views of a model."""

import numpy as np
from jaxtyping import Float

from sap4jax.errors import ModelError, check_choice

View = str | tuple[float, float]

PLANES = ("yz", "xz", "xy")  # by the axis that they look along
FROM_ABOVE = (-70.0, 42.0)
_OBLIQUE = (-58.0, 28.0)


def camera(view: View, up: int) -> Float[np.ndarray, "3 3"]:
    """Rows: the directions to the right, upwards and towards the viewer.

    `view` is a plane, "3d", or an azimuth about the axis `up` and an elevation, in degrees.
    """
    if isinstance(view, str):
        check_choice("view", view, ("3d", *PLANES))
        if view in PLANES:
            right, upwards = np.eye(3)[["xyz".index(axis) for axis in view]]
            return np.stack([right, upwards, np.cross(right, upwards)])
        view = _OBLIQUE
    if np.shape(view) != (2,) or not np.isfinite(view).all():
        raise ModelError(f"view must be a name or (azimuth, elevation) in degrees, not {view!r}")
    azimuth, elevation = np.radians(view)
    upwards, first = np.eye(3)[up], np.eye(3)[1 if up == 0 else 0]
    level = np.cos(azimuth) * first + np.sin(azimuth) * np.cross(upwards, first)
    towards = np.cos(elevation) * level + np.sin(elevation) * upwards
    right = np.cross(upwards, level)
    return np.stack([right, np.cross(towards, right), towards])
