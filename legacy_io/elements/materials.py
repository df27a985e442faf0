"""Material tables by temperature, and the test that a material is stable."""

import numpy as np

from legacy_io.cards import Cards
from legacy_io.diagnostics import Report
from legacy_io.elements.base import MATERIAL_SUBJECT, read_numbered
from legacy_io.layout import Array, CardLayout, Field, Table, integer, real

UNSTABLE = "these Poisson's ratios are impossible: some strain would store no energy"


def point_layout(*constants: list[Field]) -> CardLayout:
    """The card that gives a material's `constants` at one temperature."""
    owner = integer("number", "material", width=0)
    return CardLayout(
        "material constant", owner, real("temperature"), *constants, subject=MATERIAL_SUBJECT
    )


def read_materials(
    cards: Cards, header: CardLayout, point: CardLayout, count: int
) -> tuple[Table, Table]:
    """Material lines, each followed by its temperature points. Both come back in order."""
    rows: list[tuple] = []

    def read_points(material: tuple) -> None:
        number, points = material[:2]
        if points < 0 or cards.report.has_error(material[-1]):
            cards.stop(f"material {number} has {points} temperature points", (5, 10))
        rows.extend((number, *cards.read(point)[1:]) for _ in range(points or 1))

    materials = read_numbered(cards, header, count, read_points)
    materials.default("points", 1)
    points = point.from_rows(sorted(rows, key=lambda row: row[0]))
    falls = (np.diff(points["temperature"]) <= 0) & (np.diff(points["number"]) == 0)
    cause = "temperatures must ascend, but {value:g} does not"
    cards.report.reject(points, "temperature", np.append(False, falls), cause)
    return materials, points


def group_lines(control: Table, materials: Table, points: Table, *rest: Table) -> list[str]:
    """The lines of a group's tables, with each material followed by its temperature points."""
    lines, point_lines = control.lines(), iter(points.lines())
    for line, count in zip(materials.lines(), materials["points"], strict=True):
        lines += [line, *(next(point_lines) for _ in range(count))]
    return lines + [line for table in rest for line in table.lines()]


def check_span(elements: Table, temperatures: Array, points: Table, report: Report) -> None:
    """A table of several points must cover the mean temperature of each element that uses it."""
    first = np.searchsorted(points["number"], elements["material"], "left")
    last = np.searchsorted(points["number"], elements["material"], "right")
    low, high = points.lookup("temperature", first + 1), points.lookup("temperature", last)
    slack = 1e-9 * (high - low)
    outside = (last - first > 1) & ((temperatures < low - slack) | (temperatures > high + slack))
    if outside.any():
        row = outside.argmax()
        cause = (
            "its mean temperature is outside the table of material {value} "
            f"(element {row + 1} is at {temperatures[row]:g}, and its table spans "
            f"{low[row]:g} to {high[row]:g})"
        )
        report.reject(elements, "material", outside, cause)


def interpolate(points: Table, name: str, materials: Array, temperatures: Array) -> Array:
    """A column at each element's temperature, on the nearest segment of its material's table."""
    first = np.searchsorted(points["number"], materials, "left")
    last = np.searchsorted(points["number"], materials, "right") - 1
    # Complex numbers sort by their real part and then their imaginary part.
    keys = points["number"] + 1j * points["temperature"]
    upper = np.clip(np.searchsorted(keys, materials + 1j * temperatures), first + 1, last)
    lower = np.maximum(upper - 1, first)
    start, end = (points.lookup("temperature", row + 1) for row in (lower, upper))
    fraction = np.where(upper > lower, (temperatures - start) / (end - start), 0)
    low, high = (points.lookup(name, row + 1) for row in (lower, upper))
    return low + (fraction * (high - low).T).T


def unstable(moduli: Array, ratios: Array, *, in_plane: bool = False) -> Array:
    """Whether the orthotropic compliance fails to be positive definite."""
    (e1, e2, e3), (nu12, nu13, nu23) = moduli.T, ratios.T
    # Scaled to a unit diagonal: Sij / sqrt(Sii Sjj), where Sii = 1 / Ei and Sij = -nuij / Ej.
    c12, c13, c23 = -nu12 * np.sqrt(e1 / e2), -nu13 * np.sqrt(e1 / e3), -nu23 * np.sqrt(e2 / e3)
    return indefinite(c12, 0 * c13, 0 * c23) if in_plane else indefinite(c12, c13, c23)


def indefinite(c12: Array, c13: Array, c23: Array) -> Array:
    """Whether a symmetric 3 x 3 matrix with a unit diagonal fails to be positive definite."""
    determinant = 1 + 2 * c12 * c13 * c23 - c12**2 - c13**2 - c23**2
    return (c12**2 >= 1) | (determinant <= 1e-14)


def check_poisson(table: Table, report: Report, *, incompressible: bool) -> None:
    ratio = table["poissons_ratio"]
    high = ratio > 0.5 if incompressible else ratio >= 0.5
    cause = "{label} is {value:g}, but must lie between -1 and 0.5"
    report.reject(table, "poissons_ratio", (ratio <= -1) | high, cause)
