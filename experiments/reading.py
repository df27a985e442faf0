"""How long decks take to read and check, against their size. Every line is typed, none generated.

Run: python experiments/reading.py
"""

import time
from collections.abc import Callable

import numpy as np

import legacy_io

SIZES = (10_000, 30_000, 99_999)


def row(*fields: object) -> str:
    return "".join(f"{x:10.5f}" if isinstance(x, float) else f"{x:5}" for x in fields)


def lattice(side: int) -> tuple[list[str], np.ndarray]:
    """The node lines of a cube whose nodes are all a little off the grid, and their numbers."""
    grid = np.indices((side,) * 3).reshape(3, -1).T
    points = grid + np.random.default_rng(0).uniform(-0.1, 0.1, grid.shape)
    lines = [row(n, 0, 0, 0, 0, 0, 0, *point) for n, point in enumerate(points.tolist(), 1)]
    return lines, np.arange(1, side**3 + 1).reshape((side,) * 3)


def corners(numbers: np.ndarray, count: int) -> list[list[int]]:
    """The nodes of `count` bricks. Past the size of the cube they start again."""
    low, high = slice(-1), slice(1, None)
    ring = ((high, low), (high, high), (low, high), (low, low))
    cells = np.stack([numbers[a, b, c].ravel() for c in (low, high) for a, b in ring], axis=1)
    return np.resize(cells, (count, 8)).tolist()


def beams(cells: list[list[int]]) -> list[str]:
    head = [row(2, len(cells), 1, 0, 1), row(1, 200.0, 0.3), row(1, *[1.0] * 6), "", "", ""]
    return head + [row(n, *cell[:3], 1, 1) for n, cell in enumerate(cells, 1)]


def shells(cells: list[list[int]]) -> list[str]:
    head = [row(6, len(cells), 1), f"{1:10}", row(1.0, 0.3, 0.0, 1.0, 0.0, 0.35), *[""] * 5]
    return head + [row(n, *cell[:4], 0, 1, 0, 0.1) for n, cell in enumerate(cells, 1)]


def bricks(cells: list[list[int]]) -> list[str]:
    head = [row(5, len(cells), 1), row(1, 200.0, 0.3), *[""] * 6]
    return head + [row(n, *cell, 2, 1) for n, cell in enumerate(cells, 1)]


def measure(group: Callable[[list[list[int]]], list[str]], count: int) -> tuple[int, float]:
    nodes, numbers = lattice(int(count ** (1 / 3)))
    lines = ["CUBE", row(len(nodes), 1, 1), *nodes, *group(corners(numbers, count)), "", row(1.0)]
    data = "\n".join(lines).encode()
    seconds = []
    for _ in range(3):
        start = time.process_time()
        legacy_io.parse(data).raise_errors()
        seconds.append(time.process_time() - start)
    return len(nodes), min(seconds)


def main() -> None:
    print("| Type | Elements | Nodes | CPU seconds, best of 3 |\n|---|---|---|---|")
    for group in (beams, shells, bricks):
        for count in SIZES:
            nodes, seconds = measure(group, count)
            print(f"| {group.__name__} | {count:,} | {nodes:,} | {seconds:.2f} |")
    start = time.process_time()
    error = legacy_io.parse(b"TOO MUCH\n" + b"99999" * 4).errors[0]
    print(f"\nRefused in {time.process_time() - start:.3f} s: {error.cause}")


if __name__ == "__main__":
    main()
