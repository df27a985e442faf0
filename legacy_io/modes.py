"""The control line of the eigenvalue solution."""

from legacy_io.cards import Cards
from legacy_io.layout import Layout, Table, integer, real

EIGEN_CONTROL = Layout(
    "eigenvalue control",
    integer("verbose", "print flag (IFPF)"),
    integer("skip_sturm", "flag to skip the Sturm check (IFSS)"),
    integer("iterations", "iteration limit (NITEM)"),
    real("tolerance", "convergence tolerance (RTOL)"),
    real("cutoff", "cut-off frequency (COFQ)"),
    integer("starting_vectors", "number of starting vectors (NFO)"),
    optional=True,
)


def read_eigen_control(cards: Cards, mode_count: int) -> Table:
    report = cards.report
    control = cards.table(EIGEN_CONTROL)
    report.within(control, "verbose", 0, 1)
    report.within(control, "skip_sturm", 0, 1)
    report.not_negative(control, "iterations", "tolerance", "cutoff")
    report.within(control, "starting_vectors", 0, mode_count)
    control.default("iterations", 16)
    control.default("tolerance", 1e-5)
    return control
