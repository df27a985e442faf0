"""One line of the verification table."""

from typing import NamedTuple


class Row(NamedTuple):
    problem: str
    quantity: str
    source: str
    reference: float
    value: float

    @property
    def error(self) -> float:
        """Relative to the reference: positive where our value is larger in size."""
        return self.value / self.reference - 1
