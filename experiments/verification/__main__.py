"""Write docs/verification.md: `python -m experiments.verification`."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from experiments.verification import (
    building,
    constraints,
    continuum,
    curved_shells,
    isoparametric,
    lines,
    members,
    parts,
    shells,
    stability,
    stresses,
)
from experiments.verification.row import Row
from legacy_io.files import write_text

PAGE = Path(__file__).parents[2] / "docs" / "verification.md"

# The problem, the quantity and the reference.
_Line = tuple[str, str, str]

_INTRODUCTION = """\
# Verification

Results beside published and closed-form values. `python -m experiments.verification` computes
them and writes this page. Each of our values has its relative error in brackets. The decks in
`tests/decks` add several hundred more comparisons, each with its source.
"""

_SHELL_NOTE = """\
A mesh size counts the elements of the symmetric part that is modelled. The large errors are
[known limits](elements/shell.md#which-to-use) of the elements.

"""

_SECTIONS = {
    "Trusses, beams, springs and pipes": (lines, ""),
    "Member loads": (members, ""),
    "Membranes, planes, bricks and solids": (continuum, ""),
    "Second-order solids and planes": (isoparametric, ""),
    "Stresses at the nodes": (stresses, ""),
    "Parts that Gmsh has meshed": (parts, ""),
    "Shells": (shells, _SHELL_NOTE),
    "Curved shells": (curved_shells, ""),
    "Constraints": (constraints, ""),
    "Buckling and second-order effects": (stability, ""),
    "A building, against OpenSees": (building, ""),
}


def tables(rows: list[Row]) -> str:
    """A table for each source."""
    sources = dict.fromkeys(row.source for row in rows)
    return "\n".join(
        f"Source: {source}.\n\n{_table([row for row in rows if row.source == source])}"
        for source in sources
    )


def _table(rows: list[Row]) -> str:
    text = "| Problem | Quantity | Reference | Our value |\n|---|---|--:|---|\n"
    above = ""
    for (problem, quantity, reference), values in _lines(rows).items():
        cells = ["" if problem == above else problem, quantity, reference, "; ".join(values)]
        text += f"| {' | '.join(cells)} |\n"
        above = problem
    return text


def _lines(rows: list[Row]) -> dict[_Line, list[str]]:
    """Variants, such as other elements or meshes, share a line.

    They have one reference, and their problems or quantities differ only after the last comma.
    """
    counts = Counter(line for row in rows for line, _ in _as_variant(row))
    lines: dict[_Line, list[str]] = {}
    for row in rows:
        alone = (row.problem, row.quantity, f"{row.reference:.6g}"), ""
        line, variant = next((one for one in _as_variant(row) if counts[one[0]] > 1), alone)
        value = f"{variant} {row.value:.6g} ({float(row.error):+z.2%})"
        lines.setdefault(line, []).append(value.strip())
    return lines


def _as_variant(row: Row) -> Iterator[tuple[_Line, str]]:
    """Each line that a row could share, and the name that it would have there."""
    reference = f"{row.reference:.6g}"
    if ", " in row.problem:
        problem, variant = row.problem.rsplit(", ", 1)
        yield (problem, row.quantity, reference), f"{variant}:"
    if ", " in row.quantity:
        quantity, variant = row.quantity.rsplit(", ", 1)
        yield (row.problem, quantity, reference), f"{variant}:"


def main() -> None:
    sections = [
        f"\n## {title}\n\n{note}{tables(module.rows())}"
        for title, (module, note) in _SECTIONS.items()
    ]
    write_text(PAGE, _INTRODUCTION + "".join(sections))


if __name__ == "__main__":
    main()
