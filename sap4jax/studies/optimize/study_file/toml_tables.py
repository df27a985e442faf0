"""The keys of each table of a study file, and reading them with errors that name the key."""

import codecs
import difflib
import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sap4jax.errors import ModelError
from sap4jax.studies.design.selection import AXES

Toml = Mapping[str, Any]
Kinds = Mapping[str, tuple[type, ...]]

NUMBER = (int, float)
NUMBERS, LISTED = (*NUMBER, list), (int, str, list)
PATHS = ("deck", "output", "stl", "vtu", "checkpoint")
VARIABLE: Kinds = {
    "parameter": (str,),
    **dict.fromkeys(("lower", "upper", "start"), NUMBERS),
    "groups": (list, str),
    "along": (list,),
    "relative": (bool,),
}
TIE: Kinds = {"parameter": (str,), "follows": (str,), "power": NUMBER}
DRIVER: Kinds = {
    "method": (str,),
    **dict.fromkeys(("learning_rate", "tolerance", "feasibility", "move_limit"), NUMBER),
    **dict.fromkeys(("steps", "max_iterations"), (int,)),
}
PLACES: Kinds = {"group": (str,), "data_set": (int,), "step": (int,)} | dict.fromkeys(AXES, LISTED)
OBJECTIVE: Kinds = {"response": (str,), **PLACES, "maximize": (bool,)}
CONSTRAINT: Kinds = {
    "response": (str,),
    **PLACES,
    **dict.fromkeys(("lower", "upper"), NUMBERS),
    "aggregate": (str,),
    "sharpness": NUMBER,
}
TOPOLOGY: Kinds = {
    **dict.fromkeys(("radius", "start", "minimum"), NUMBER),
    **dict.fromkeys(("penalty", "sharpness"), NUMBERS),
    **dict.fromkeys(("solid", "void"), LISTED),
    "groups": (str, list),
    "interpolation": (str,),
}
SHAPE: Kinds = {
    "method": (str,),
    "held": LISTED,
    **dict.fromkeys(("lower", "upper", "quality"), NUMBER),
}
SHAPE_METHODS: dict[str, Kinds] = {
    "filter": {"nodes": LISTED, "radius": NUMBER},
    "free-form": {"counts": (int, list), "box": (list,)},
}

_WORDS = {int: "a whole number", float: "a number", str: "text", list: "a list", dict: "a table"}
_HEADINGS: dict[tuple[type, tuple[type, ...]], str] = {
    (dict, (list,)): ": head each with [[{}]]",
    (list, (dict,)): ": give one, headed [{}]",
}
_SLASHES = "write a path with / in place of \\"
_CURES = {
    "\0": "save the file as UTF-8",
    "\\": _SLASHES,
    "\N{NO-BREAK SPACE}": "replace the no-break space with a plain one",
    "\N{LEFT DOUBLE QUOTATION MARK}\N{RIGHT DOUBLE QUOTATION MARK}": "use straight quotes",
}


def load(path: Path) -> Toml:
    """From UTF-8, or from the UTF-16 with a byte-order mark that Windows programs write."""
    raw = path.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = re.sub(r"\r\n?", "\n", raw.decode("utf-16" if wide else "utf-8-sig"))
        return tomllib.loads(text)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ModelError(f"{path}, line {line}, is not UTF-8 text: save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise ModelError(f"{path} is not valid TOML: {error}{_advice(text, error)}") from None


def _advice(text: str, error: Exception) -> str:
    """The line that `error` names, and its cure if it has a character that often slips in."""
    if not (found := re.search(r"at line (\d+)", str(error))):
        return ""
    line = text.split("\n")[int(found[1]) - 1]
    cures = (cure for letters, cure in _CURES.items() if set(letters) & set(line))
    return "; ".join([f": {line[:80]!r}", *cures])


@contextmanager
def located(place: object) -> Iterator[None]:
    """Say where the errors raised in this block belong."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{place}: {error}") from None


def checked(table: Any, kinds: Kinds, *required: str) -> Toml:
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
            cure = _HEADINGS.get((type(value), kinds[key]), "").format(key)
            raise ModelError(f"{key} must be {words}, not {value!r}{cure}")
        if isinstance(value, str) and key in PATHS and re.search("[\0-\x1f]", value):
            raise ModelError(f"{key} has a control character, in {value!r}: {_SLASHES}")
    for key in required:
        if key not in table:
            raise ModelError(f"{key} is missing")
    return table
