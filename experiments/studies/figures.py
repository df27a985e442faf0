"""The plots of the worked studies, which the manual shows."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

IMAGES = Path(__file__).parents[2] / "docs" / "images"


def panels(count: int) -> tuple[Figure, Any]:
    figure = Figure(figsize=(3.7 * count, 3.1), layout="constrained")
    return figure, figure.subplots(1, count)


def save(figure: Figure, name: str) -> None:
    figure.savefig(IMAGES / f"study-{name}.png", dpi=80)


def plot_history(axes: Any, optimum: Any, label: str, scale: float = 1.0) -> None:
    """The objective by iteration, with a dot where the design is feasible."""
    values = scale * np.asarray(optimum.objective_history)
    feasible = (np.asarray(optimum.violation_history) <= 1e-4).tolist()
    axes.plot(values, ".-", markevery=feasible, label=label)
    axes.set_xlabel("iteration")
