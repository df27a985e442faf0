"""The text of a ground motion's file, split into its header and its rows of numbers."""

import re
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from legacy_io.decoding import DecodingError, decode, read_bytes
from sap4jax.errors import ModelError

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?", re.ASCII)
# What programs write where a value is missing or does not fit.
_NO_VALUE = re.compile(r"\b(?:NAN|INF(?:INITY)?|NULL|N/?A)\b|#N/A|#[A-Z/0]+[!?]")
_COMMENT = re.compile(r"(?:^|(?<=[\s,;]))(?:#|%|!|//).*")
_STARTS_WITH_NUMBER = re.compile(r"""[\s"',;|]*[+-]?[.,]?\d""")
_WORDS = re.compile(r"[^\W\d]{2}|[/:=]|^\s*\d{4}-\d\d-\d\d")

# Fortran writes D for E, a blank for an exponent's plus, and no letter before three digits.
_EXPONENT = re.compile(r"(?<=[\d.])(?:D(?=[+-]?\d)|[DE] (?=\d\d\b))")
_WIDE_EXPONENT = re.compile(r"(\.\d+)([+-]\d{3})(?![\d.])")
# Numbers that fill their fields run together.
_JOINT = re.compile(r"(?<=\d)(?=[+-]\d*\.)|(?<=E[+-]\d\d)(?=\d?\.)")


class RecordText(NamedTuple):
    path: Path
    header: list[str]
    rows: list[list[float]]
    lines: list[int]
    """The number of each row's line, from 1."""

    @classmethod
    def read(cls, path: Path, header_lines: int | None) -> Self:
        """Without `header_lines`, the header is all that comes before the first row of numbers."""
        try:
            lines = decode(read_bytes(path)).lines
        except DecodingError as error:
            raise ModelError(f"{path}: {error}") from None
        bare = [_COMMENT.sub("", _NO_VALUE.sub("NAN", line.upper())) for line in lines]
        numeric = [i for i in range(header_lines or 0, len(bare)) if _is_row(bare[i])]
        if not numeric:
            raise ModelError(f"{path} has no line that holds only numbers, so it is no record")
        first = numeric[0] if header_lines is None else header_lines
        # Words may follow the last row, but none may stand among the rows.
        filled = [i for i in range(first, len(bare)) if bare[i].strip(" \t,;|\"'")]
        kept = [i for i in filled if i <= numeric[-1] or _STARTS_WITH_NUMBER.match(bare[i])]
        text = cls(path, lines[:first], [], [i + 1 for i in kept])
        for row, cells in enumerate(_cells([bare[i] for i in kept])):
            for cell in cells:
                if not _NUMBER.fullmatch(cell) or not np.isfinite(float(cell)):
                    raise text.error(
                        f"{lines[kept[row]].strip()[:80]!r} is not a row of finite numbers. Mend "
                        "it; or if it belongs to the header, give header_lines",
                        row,
                    )
            text.rows.append(list(map(float, cells)))
        if header_lines is None and first and _is_damaged(bare[first - 1], len(text.rows[0])):
            raise ModelError(
                f"{path}, line {first}: {lines[first - 1].strip()[:80]!r} has a word among its "
                f"numbers. Mend it; or if it ends the header, give header_lines={first}"
            )
        return text

    def error(self, message: str, row: int | None = None) -> ModelError:
        place = "" if row is None else f", line {self.lines[row]}"
        return ModelError(f"{self.path}{place}: {message}")


def _is_row(line: str) -> bool:
    """Whether a line is meant for numbers, even if some are damaged."""
    plain = line.replace("NAN", "0")
    return bool(_STARTS_WITH_NUMBER.match(plain)) and not _WORDS.search(plain)


def _is_damaged(line: str, width: int) -> bool:
    """Whether the last line of a header is rather a row of a table, with a stray word."""
    cells = _cells([line])[0]
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    return len(numbers) == width == len(cells) - 1 > 1 and "." in numbers[-1]


def _cells(lines: list[str]) -> list[list[str]]:
    """The words of each line, with decimal points and with E for every exponent."""
    text = re.sub(r""",(?=["'])|(?<=["']),""", ";", "\n".join(lines))
    text = re.sub(r"""["']|,(?=\s|$)""", " ", text)
    if _has_decimal_commas(text):
        text = re.sub(r",(?=\d)", ".", text)
    elif not re.search(r"\d *[;\t] *[+\-.\d]", text):
        text = text.replace(",", " ")
    text = _WIDE_EXPONENT.sub(r"\1E\2", _EXPONENT.sub("E", text))
    return [line.split() for line in re.sub("[;|]", " ", _JOINT.sub(" ", text)).split("\n")]


def _has_decimal_commas(text: str) -> bool:
    if "." in text or "," not in text or re.search(r",\d+,|,[+-]", text):
        return False
    # Lines such as 0,125 and 1,340 are two columns of whole numbers if the first counts up.
    counted = re.findall(r"^ *(\d+),\d+ *$", text, re.MULTILINE)
    return len(counted) <= text.count("\n") or not all(np.diff(list(map(float, counted))) > 0)
