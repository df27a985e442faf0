"""The lines of a response spectrum analysis."""

from dataclasses import dataclass

import numpy as np

from legacy_io.cards import Cards
from legacy_io.layout import CardLayout, Table, integer, real, text

CONTROL = CardLayout(
    "spectrum control",
    real("direction", "X factor (FX)", "Y factor (FY)", "Z factor (FZ)"),
    integer("acceleration", "acceleration flag (IST)"),
)
HEADING = CardLayout("spectrum heading", text("title", width=72), optional=True)
SIZE = CardLayout(
    "spectrum size",
    integer("points", "number of points (NPTS)"),
    real("scale", "scale factor (SFTR)"),
)
POINT = CardLayout("spectrum point", real("period"), real("value"))
_FIRST_POINT = CardLayout(POINT.name, POINT.fields, optional=True)  # it may be (0, 0)


@dataclass(frozen=True, eq=False)
class Spectrum:
    control: Table
    heading: Table
    size: Table
    points: Table

    @classmethod
    def read(cls, cards: Cards) -> "Spectrum":
        report = cards.report
        control = cards.table(CONTROL)
        report.within(control, "acceleration", 0, 1)
        still = np.count_nonzero(control["direction"], axis=1) == 0
        report.warn(control, "direction", still, "every direction factor is zero")
        heading, size = cards.table(HEADING), cards.table(SIZE)
        cause = "{label} is {value}, but must be 2 or more"
        report.require(size, "points", size["points"] < 2, cause)
        size.default("scale", 1.0)
        rows = [cards.read(POINT if row else _FIRST_POINT) for row in range(size.item("points"))]
        points = POINT.from_rows(rows)
        report.not_negative(points, "period", "value")
        falls = np.diff(points["period"], prepend=-np.inf) < 0
        report.reject(points, "period", falls, "periods must ascend, but {value:g} does not")
        return cls(control, heading, size, points)

    def tables(self) -> list[Table]:
        return [self.control, self.heading, self.size, self.points]

    def lines(self) -> list[str]:
        return [line for table in self.tables() for line in table.lines()]
