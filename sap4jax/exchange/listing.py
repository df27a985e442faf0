"""The part of the listing that follows the input echo: a result, handed over as plain arrays."""

from typing import Any

from legacy_io.listing import echo, static
from legacy_io.listing.tables import Lines
from legacy_io.structure import Structure


def result_lines(structure: Structure, result: Any) -> Lines:
    yield from echo.equations(structure, ~result.active)
    yield from static.static(
        structure,
        displacements=result.displacements,
        stresses=result.stresses,
        reactions=result.reactions,
        loads=result.loads,
        spring_reactions=result.spring_reactions,
    )
