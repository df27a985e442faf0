"""Reading TOML strictly, with errors that name the table and the key."""

import difflib
import math
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sap4jax.errors import ModelError

Table = Mapping[str, Any]
Kinds = Mapping[str, tuple[type, ...]]

NUMBER = (int, float)
_WORDS = {int: "a whole number", float: "a number", str: "text", list: "a list", dict: "a table"}


def load(path: Path) -> Table:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise ModelError(f"{path} is not valid TOML: {error}") from None


@contextmanager
def located(place: object) -> Iterator[None]:
    """Say where the errors raised in this block belong."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{place}: {error}") from None


def checked(table: Any, kinds: Kinds, *required: str) -> Table:
    """`table`, provided that it has the `required` keys, and only keys of the right `kinds`."""
    if not isinstance(table, dict):
        raise ModelError(f"expected a table, not {table!r}")
    for key, value in table.items():
        if key not in kinds:
            hints = difflib.get_close_matches(key, kinds, 1) or kinds
            raise ModelError(f"there is no key {key!r}; use {', '.join(hints)}")
        if type(value) not in kinds[key] or (type(value) is float and not math.isfinite(value)):
            words = " or ".join(_WORDS.get(kind, "true or false") for kind in kinds[key])
            words = words.replace("a whole number or a number", "a number")
            raise ModelError(f"{key} must be {words}, not {value!r}")
    for key in required:
        if key not in table:
            raise ModelError(f"{key} is missing")
    return table
