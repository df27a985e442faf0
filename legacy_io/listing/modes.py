"""Frequencies and mode shapes."""

import numpy as np

from legacy_io.layout import Array
from legacy_io.listing.tables import Lines, by_node, labelled, settings, table, title
from legacy_io.nodes import DIRECTIONS


def frequencies(
    eigenvalues: Array,
    cycles: Array,
    residuals: Array,
    *,
    source: str,
    mass: str,
    asked: int,
    sturm_count: int,
) -> Lines:
    """`sturm_count` is negative if the check was skipped."""
    yield from title("NATURAL FREQUENCIES", "=")
    sturm = "skipped" if sturm_count < 0 else f"passed: {sturm_count} counted, none missed"
    notes: list[tuple[str, object]] = [("found by", source), ("mass", mass), ("Sturm check", sturm)]
    if len(cycles) < asked:
        notes.append(("modes below the cut-off frequency", f"{len(cycles)} of {asked}"))
    yield from (*settings(notes), "")
    yield from table(
        [
            ("mode", _numbers(cycles)),
            ("eigenvalue", eigenvalues),
            ("circular frequency", 2 * np.pi * cycles),
            ("frequency", cycles),
            ("period", ratio(1.0, cycles)),
            ("residual", residuals),
        ]
    )


def participation(factors: Array, masses: Array, total: Array) -> Lines:
    yield from title("PARTICIPATION FACTORS AND EFFECTIVE MASSES")
    yield from settings([(f"total mass in {x}", m) for x, m in zip("XYZ", total, strict=True)])
    yield ""
    yield from table(
        [
            ("mode", _numbers(factors)),
            *labelled([f"factor {axis}" for axis in "XYZ"], factors),
            *labelled([f"effective mass {axis}" for axis in "XYZ"], masses),
            *labelled([f"share so far {axis}" for axis in "XYZ"], ratio(masses.cumsum(0), total)),
        ]
    )


def details(vectors: Array, residuals: Array, iterations: int, tolerance: float) -> Lines:
    """What IFPF asks for."""
    yield from title("DETAILS OF THE EIGENVALUE SOLUTION")
    yield from (*settings([("iterations", iterations), ("tolerance", tolerance)]), "")
    flat = vectors.reshape(len(vectors), 6 * vectors.shape[1])
    largest = np.abs(flat).argmax(axis=1)
    yield from table(
        [
            ("mode", _numbers(flat)),
            ("residual", residuals),
            ("norm", np.linalg.norm(flat, axis=1)),
            ("largest entry", flat[np.arange(len(flat)), largest]),
            ("at node", largest // 6 + 1),
            ("direction", np.array(DIRECTIONS)[largest % 6]),
        ]
    )


def shapes(vectors: Array) -> Lines:
    for number, shape in enumerate(vectors, start=1):
        yield from title(f"MODE {number}: SHAPE, WITH UNIT MODAL MASS")
        yield from by_node(shape)


def ratio(above: Array | float, below: Array) -> Array:
    """NaN, which is listed as a blank, where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.nan)


def _numbers(values: Array) -> Array:
    return np.arange(1, len(values) + 1)
