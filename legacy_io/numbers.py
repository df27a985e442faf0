"""Numbers as Fortran 77 reads them, and as it can be made to hold the most digits."""

import math
import re

_INTEGER = re.compile(r"[+-]?[0-9]+")
_REAL = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[EDQedq]([+-]?[0-9]+)|([+-][0-9]+))?")


def parse_integer(text: str) -> int | None:
    """The value of an integer field, or None. Blanks are ignored, so a blank field is zero."""
    text = text.replace(" ", "") or "0"
    return int(text) if _INTEGER.fullmatch(text) else None


def parse_real(text: str, decimals: int = 0) -> float | None:
    """The value of a real field, or None. Without a point, the last `decimals` digits follow it."""
    match = _REAL.fullmatch(text.replace(" ", "") or "0")
    if match is None:
        return None
    mantissa, exponent = match[1], int(match[2] or match[3] or 0)
    if "." not in mantissa:
        exponent -= decimals
    value = float(f"{mantissa}e{exponent}" if exponent else mantissa)
    return value if math.isfinite(value) else None


def format_real(value: float, width: int) -> str | None:
    """The spelling nearest to `value` within `width` columns, or None. It always has a point."""
    if not math.isfinite(value):
        return None
    plain = repr(value + 0.0)
    if len(plain) < width and "e" not in plain:
        return plain
    shortest = len(plain.partition("e")[0].replace(".", "").lstrip("-").strip("0"))
    for digits in range(min(max(shortest, 1), width - 1), 0, -1):
        for text in _spellings(value, digits):
            if len(text) <= width and (rounded := parse_real(text)) is not None:
                return text if rounded == value else format_real(rounded, width)
    return None


def _spellings(value: float, digits: int) -> list[str]:
    """Ways to write `value` rounded to `digits` significant digits, the most readable first."""
    mantissa, _, power = f"{abs(value):.{digits - 1}e}".partition("e")
    figures, exponent = mantissa.replace(".", "").rstrip("0") or "0", int(power)
    if exponent < 0:
        fixed = "." + "0" * (-exponent - 1) + figures
    else:
        fixed = f"{figures[: exponent + 1].ljust(exponent + 1, '0')}.{figures[exponent + 1 :]}"
    scientific = f"{figures[0]}.{figures[1:]}"
    spellings = [f"{scientific}E{exponent}", fixed, f"{scientific}{exponent:+d}"]
    if -4 <= exponent < 6:
        spellings.insert(0, fixed)
    spellings += [f".{figures}{exponent + 1:+d}", f"{figures}.{exponent + 1 - len(figures):+d}"]
    return ["-" * (value < 0) + text for text in spellings]
