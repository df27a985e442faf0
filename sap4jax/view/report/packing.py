"""Arrays as the report's script reads them."""

import base64
from typing import Any

import numpy as np

Json = dict[str, Any]


def packed(array: np.ndarray) -> Json:
    """The array in base 64, under the name of its type. Single precision is ample on a screen."""
    dtype = "<f4" if array.dtype.kind == "f" else "<i4"
    return {dtype[1:]: base64.b64encode(array.astype(dtype).tobytes()).decode()}
