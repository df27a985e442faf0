"""The rows that say what buckling costs beside modes."""

from experiments.benchmarks.plan import Entrant, Figure, Row
from experiments.benchmarks.rows.sizes import Sizes, name_of

_COUNT = 5


def rows(sizes: Sizes) -> dict[str, Row]:
    frame = sizes.frames[-1]
    value = Entrant("value", "stability.factors", frame, (_COUNT,))
    both = Entrant("value and gradient", "stability.factor_gradient", frame, (_COUNT,))
    modes = Entrant(f"{_COUNT} modes", "ours.modes", frame, (_COUNT, True), tolerance=None)
    figures = [
        Figure("time relative to as many modes", [value], [modes], at_most=1.5),
        Figure("time with the gradient relative to without", [both], [value], at_most=1.5),
    ]
    title = f"{_COUNT} buckling factors, {name_of(frame)}"
    return {"buckling": Row(title, [value, both, modes], figures)}
