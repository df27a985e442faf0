"""From the bytes of a deck, as any editor of the last fifty years saved them, to its lines."""

import codecs
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from legacy_io import limits

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {"\ufeff": "", "\u00a0": " ", "\u202f": " ", "\u2212": "-"}
_LETTER = "A-Za-z\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u00ff"
_NATURAL = re.compile(
    # An accented letter in a word, of the case of the letter before it; a sign beside a word.
    rf"(?<=[A-Z])[\u00c0-\u00df]|(?<=[a-z])[\u00df-\u00ff]|[\u00c0-\u00ff](?=[{_LETTER}])"
    rf"|(?<![{_LETTER}])[\u00b0\u00b1\u00b5\u00d7\u00d8\u2013\u2014\u201c\u20ac\u00a3]"
    rf"|[\u00b2\u00b3\u201d](?![{_LETTER}])"
)


class DecodingError(ValueError):
    """The bytes are not a text file of a size that can be read."""


@dataclass(frozen=True)
class Text:
    """The lines of a deck, and the code page if one had to be guessed."""

    lines: list[str]
    guessed_encoding: str | None = None


def read_bytes(path: Path) -> bytes:
    """The bytes of a file or a pipe. Reading stops once there are too many for `decode`."""
    with path.open("rb") as file:
        # Asking for the whole limit at once would reserve that much memory. A pipe has no size.
        data = file.read(min(path.stat().st_size, limits.FILE_BYTES) + 1)
        while len(data) <= limits.FILE_BYTES and (more := file.read(len(data) + 2**20)):
            data += more
    return data


def decode(data: bytes) -> Text:
    """Split a deck into lines without their endings or trailing blanks."""
    if len(data) > limits.FILE_BYTES:
        raise DecodingError(f"the file is larger than the limit of {limits.FILE_BYTES:,} bytes")
    text, guess = _characters(data)
    text = text.partition("\x1a")[0].rstrip("\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DecodingError(f"line {line} holds a NUL byte: this is a binary or damaged file")
    if not text.strip():
        raise DecodingError("the file is empty")
    text = unicodedata.normalize("NFC", text)  # an accent takes no column of its own
    for lookalike, plain in _LOOKALIKES.items():
        text = text.replace(lookalike, plain)
    if text.count("\r\r\n") == text.count("\n"):  # line endings that were converted twice
        text = text.replace("\r\r\n", "\n")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > limits.LINES:
        raise DecodingError(f"the file has more than the limit of {limits.LINES:,} lines")
    return Text([line.rstrip() for line in text.removesuffix("\n").split("\n")], guess)


def _characters(data: bytes) -> tuple[str, str | None]:
    if wide := _wide_encoding(data):
        try:
            return data.removesuffix(b"\x1a" * (len(data) % 2)).decode(wide), None
        except UnicodeDecodeError as error:
            raise DecodingError(f"the file is not valid {wide.upper()} text") from error
    data = data.partition(b"\x1a")[0].removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("utf-8"), None
    except UnicodeDecodeError:
        page = max(("cp1252", "cp437"), key=lambda page: _naturalness(data, page))
        return data.decode(page, errors="replace"), page


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    for encoding, high, low in (
        ("utf-16-le", head[1::2], head[::2]),
        ("utf-16-be", head[::2], head[1::2]),
    ):
        if 2 * high.count(0) > len(high) and 0 not in low:
            return encoding
    return None


def _naturalness(data: bytes, page: str) -> int:
    """Count the characters beyond ASCII that stand where a title would have them."""
    text = data[:1_000_000].decode(page, errors="replace")
    return len(_NATURAL.findall(text)) - text.count("\ufffd")
