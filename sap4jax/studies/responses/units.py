"""What the entries of a response measure, so that unlike ones are not compared."""

import numpy as np
from jaxtyping import Int

from sap4jax.elements.base import ElementGroup

STRESSES = "stresses"

_REACTIONS = ("forces",) * 3 + ("moments",) * 3
_MOTIONS = ("translations",) * 3 + ("rotations",) * 3


def of_components(group: ElementGroup, components: Int[np.ndarray, " n"]) -> np.ndarray:
    """Components repeat at each output point."""
    return np.take([*map(_plural, group.components.values())], components, mode="wrap")


def _plural(measure: str) -> str:
    noun, per, unit = measure.partition(" per ")
    return f"{noun}{'es' if noun.endswith('s') else 's'}{per}{unit}"


def of_directions(response: str, directions: Int[np.ndarray, " n"]) -> np.ndarray:
    return np.take(_REACTIONS if response == "reaction" else _MOTIONS, directions)


def component_list(group: ElementGroup) -> str:
    """The numbers and names of the components at the first output point."""
    return ", ".join(f"{i} {name}" for i, name in enumerate(group.components, 1))
