"""What the header of a ground motion's file says: its count, time step, units and quantity."""

import re
from typing import NamedTuple, Self

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
UNITS = {"g": 9.80665} | {f"{length}/s2": size for length, size in _METRES.items()}
"""Each unit of acceleration, in m/s2."""

_LENGTH, _SECOND = "(?:[cm]?m|in(?:ch)?|ft)", "s(?:ec)?"
_SQUARED = rf"(?:\s*/\s*{_SECOND}(?:(?:\^|\*\*)?[2²]|/{_SECOND})|[ .*·]?s\^?(?:-2|⁻²))"
_UNIT = rf"g(?:'?s)?|gals?|{_LENGTH}{_SQUARED}"
# A unit that a factor follows, as in "g/10", is not that unit.
_STATED_UNIT = (
    rf"(?:\bunits?\W+(?:(?:of|are|in)\W+)?|\bin\s+|[(\[_]\s*)({_UNIT})(?!\w|\s*[x*/]\s*\d)"
)

_REAL = r"((?:\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:[ed][+-]?\d+)?)"
_IS = r"\s*(?:[(\[]\s*s(?:ec)?\s*[)\]])?[\s\"]*[=:,;\t][\s\"]*"
_OLD_PEER = rf"^\W*?(\d+)[\s,;]+{_REAL}[\s,;]+npts\W+dt"
_COUNT = rf"\b(?:npts|ndata|number of (?:data )?(?:points|samples)){_IS}(\d+)"
_STEP = rf"\b(?:dt|time[ _]?step|sampling[ _]interval(?:_s)?){_IS}{_REAL}(.*)"
# What may follow that number. "Ms = 6.9" is the earthquake's magnitude, and no unit.
_STEP_IN_MILLISECONDS = r"[\s\"',;(\[]*(?:ms|msecs?|milli[ -]?sec[a-z]*)\b(?!\s*(?:[=:]|\d\.\d))"
_STEP_NOT_IN_SECONDS = r"\s*/\s*\d|[\s(\[]*(?:[uµμ]s(?:ec)?|micro[ -]?sec[a-z]*|hz)\b"
_TIME = r"\W*t(?:ime)?(?![a-z])"
_MILLISECONDS = r"[(\[_]\s*ms(?:ec)?\s*(?:[)\],;]|\s\w\w)"
_OTHER_QUANTITY = r"(?:^\W*|data_type\W+)(velocity|displacement)(?: time (?:series|history)|\W*$)"
_OTHER_UNIT = rf"\bunits?\W+(?:of\W+)?{_LENGTH}(/{_SECOND})?[\s.,]*$"


def unit_named(text: str) -> str | None:
    """The key in `UNITS` of a unit, however it is spelled."""
    plain = text.strip().lower()
    if not re.fullmatch(_UNIT, plain):
        return None
    if length := re.match("[cm]m|m|in|ft", plain):
        return f"{length[0]}/s2"
    return "cm/s2" if plain.startswith("gal") else "g"


class Columns(NamedTuple):
    """How many columns have headings, and which hold the times and the accelerations."""

    width: int
    times: int
    accelerations: int

    @classmethod
    def of(cls, headings: str) -> Self | None:
        separator = r"[,;\t]+" if re.search("[,;\t]", headings) else r"\s+(?![\s(\[])"
        cells = re.split(separator, headings)
        times, values = (
            [index for index, cell in enumerate(cells) if re.match(start, cell)]
            for start in (_TIME, r"\W*acc")
        )
        return cls(len(cells), *times, *values) if len(times) == len(values) == 1 else None


class Header(NamedTuple):
    """None stands for what it does not say."""

    title: str
    samples: int | None
    time_step: float | None
    units: str | None
    other_quantity: str | None
    """What the values are, if they are no accelerations."""
    time_unit: float
    """That of a column of times, in seconds."""
    columns: Columns | None

    @classmethod
    def of(cls, lines: list[str]) -> Self:
        lines = [bare for line in lines if (bare := line.strip(' \t#%!;,"')).strip("-=*_")]
        text, headings = "\n".join(lines).lower(), "".join(lines[-1:]).lower()
        count = step = None
        if found := re.search(_OLD_PEER, text, re.MULTILINE):
            count, step = int(found[1]), _real(found[2])
        if found := re.search(_COUNT, text):
            count = int(found[1])
        if found := re.search(_STEP, text):
            step = _seconds(_real(found[1]), found[2])
        # A peak that the header quotes may be in other units than the values.
        general = re.sub(r"(?:pga|peak|max).*", "", text)
        units = set(map(unit_named, re.findall(_STATED_UNIT, general)))
        is_peer = len(lines) == 4 and "npts" in headings
        return cls(
            title=lines[is_peer] if lines else "",
            samples=count,
            time_step=step,
            units=units.pop() if len(units) == 1 else None,
            other_quantity=_other_quantity(text, headings),
            time_unit=1e-3 if re.search(_MILLISECONDS, headings) else 1.0,
            columns=Columns.of(headings),
        )


def _real(text: str) -> float:
    return float(text.replace(",", ".").replace("d", "e"))


def _seconds(step: float, rest_of_line: str) -> float | None:
    """A time step in seconds, or None for one such as "1/200" or "5000 us"."""
    if re.match(_STEP_NOT_IN_SECONDS, rest_of_line):
        return None
    return step * 1e-3 if re.match(_STEP_IN_MILLISECONDS, rest_of_line) else step


def _other_quantity(text: str, headings: str) -> str | None:
    if found := re.search(_OTHER_QUANTITY, text, re.MULTILINE):
        return found[1]
    if found := re.search(_OTHER_UNIT, text, re.MULTILINE):
        return "velocity" if found[1] else "displacement"
    if re.match(r"\W*period\b", headings):
        return "spectral"
    if re.match(_TIME, headings) and "acc" not in headings:
        found = re.search(r"\b(?:vel|disp)", headings)
        return found and {"vel": "velocity", "disp": "displacement"}[found[0]]
    return None
