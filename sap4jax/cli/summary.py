"""One line about a result, for the terminal."""

from collections.abc import Callable
from typing import Any

import numpy as np

from legacy_io.nodes import DIRECTIONS
from sap4jax.analysis.job import Job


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


def _modal(result: Any) -> str:
    if not len(result.frequencies):
        return "no mode lies below the cut-off frequency"
    more = ", ..." * (len(result.frequencies) > 6)
    return f"frequencies {', '.join(f'{value:.6g}' for value in result.frequencies[:6])}{more}"


def _history(result: Any) -> str:
    histories = result.displacement_histories
    if not histories.requests:
        return "no displacements were requested"
    row = histories.peak.argmax()
    node, direction = histories.requests[row]
    return (
        f"largest requested motion {histories.peak[row]:.6g} at node {node + 1} in "
        f"{DIRECTIONS[direction]}, at time {histories.peak_time[row]:.6g}"
    )


_SUMMARIES: dict[str, Callable[[Any], str]] = {
    "static": _static,
    "modal": _modal,
    "spectrum": lambda result: _largest(result.displacements)[0],
    "history": _history,
}
