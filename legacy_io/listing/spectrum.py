"""The results of a response spectrum analysis."""

from collections.abc import Mapping

import numpy as np

from legacy_io.layout import Array
from legacy_io.listing.modes import ratio
from legacy_io.listing.static import reaction_table
from legacy_io.listing.stresses import stress_tables
from legacy_io.listing.tables import Lines, by_node, settings, table, title
from legacy_io.structure import DeckStructure

_RULES = {
    "srss": "SRSS (square root of the sum of squares)",
    "cqc": "CQC (complete quadratic combination) at 5% damping",
    "absolute": "absolute sum",
    "vector": "one direction vector, with signs",
}


def ordinates(frequencies: Array, displacements: Array, modes: str, directions: str) -> Lines:
    """The spectrum at each mode, under the names of the two combination rules."""
    yield from title("RESPONSE SPECTRUM ANALYSIS", "=")
    rules = {"modes": modes, "directions": directions}
    yield from settings([(f"{noun} are combined by", _RULES[rule]) for noun, rule in rules.items()])
    yield ""
    yield from table(
        [
            ("mode", np.arange(1, len(frequencies) + 1)),
            ("period", ratio(1.0, frequencies)),
            ("spectral displacement", displacements),
            ("spectral acceleration", displacements * (2 * np.pi * frequencies) ** 2),
        ]
    )


def peaks(
    structure: DeckStructure, displacements: Array, stresses: Mapping[str, Array], reactions: Array
) -> Lines:
    heading = "COMBINED PEAKS"
    yield from title(f"{heading}: DISPLACEMENTS")
    yield from by_node(displacements)
    yield from stress_tables(structure, stresses, heading, signed=False)
    yield from reaction_table(structure, reactions, heading)
