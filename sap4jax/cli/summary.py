"""One line about a result, for the terminal."""

from collections.abc import Callable
from typing import Any

import numpy as np

from legacy_io.nodes import DIRECTIONS
from sap4jax.exchange.job import Job


def summary(job: Job, result: Any) -> str:
    return _SUMMARIES[job.analysis.kind](result)


def _largest(displacements: np.ndarray) -> tuple[str, list]:
    """Words for the largest translation, and its place on any leading axes."""
    translations = displacements[..., :3]
    place = np.unravel_index(np.abs(translations).argmax(), translations.shape)
    *leading, node, direction = place
    words = f"largest displacement {translations[place]:.6g} at node {node + 1}"
    return f"{words} in {DIRECTIONS[direction]}", leading


def _static(result: Any) -> str:
    words, (case,) = _largest(result.displacements)
    return f"{words}, load case {case + 1}"


_SUMMARIES: dict[str, Callable[[Any], str]] = {"static": _static}
