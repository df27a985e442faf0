"""The progress bar of a long loop."""

from tqdm import tqdm


def progress_bar(shown: bool | None, unit: str, total: int | None = None, done: int = 0) -> tqdm:
    """A bar on standard error. `shown=None` shows it only if that is a terminal."""
    hidden = None if shown is None else not shown
    return tqdm(total=total, initial=done, unit=f" {unit}", disable=hidden)
