"""From a file, and the files that it includes, to one list of lines."""

import codecs
import re
from pathlib import Path

from legacy_io.decoding import DecodingError, decode, read_bytes
from legacy_io.files import StrPath
from sap4jax.readers.keywords.findings import WHOLE_FILE, Fault, FileFindings, LineRun

# One file has the limits of a deck. These count a file each time that it is included.
MOST_BYTES, MOST_LINES, MOST_FILES = 500_000_000, 10_000_000, 5_000
_MOST_DEPTH = 16
_HEAD = 2**20
_TELLING = re.compile(
    r'^"?\*(NODE|ELEMENT|INCLUDE|HEADING|PART|MATERIAL|STEP)(?:[,;"]|$)', re.MULTILINE
)
INPUT_PARAMETER = re.compile(r',\s*INPUT\s*=\s*("[^"]*"|[^,]*)', re.IGNORECASE)


def recognises(file: StrPath) -> bool:
    """Whether a file holds keywords, and not a SAP IV deck, whose title may be any text."""
    path = Path(file)
    if not path.is_file():  # what is read from a pipe would be lost
        return False
    with path.open("rb") as stream:
        # Without its NUL bytes, UTF-16 reads as ASCII.
        head = stream.read(_HEAD).translate(None, b"\0 \t").upper().replace(b"\r", b"\n")
    marks = codecs.BOM_UTF8 + codecs.BOM_UTF16
    text = head.lstrip(marks + b"\n").decode("ascii", errors="ignore")
    if any(found.start() or found[1] == "INCLUDE" for found in _TELLING.finditer(text)):
        return True
    lines = text.split()
    only_stars = bool(lines) and all(line.startswith("*") for line in lines)
    return path.suffix.lower() == ".inp" and (only_stars or bool(re.match(r"\*NODE[,\n]", text)))


def plain(words: str) -> str:
    """Case, blanks and quotes make no difference to a keyword or a name."""
    return "".join(words.split()).replace('"', "").upper()


def is_keyword(line: str) -> bool:
    start = line.lstrip()[:2]
    return start[:1] == "*" and start != "**"


class Loader:
    """Puts the lines into `findings`. Those of an included file follow the line that names it."""

    def __init__(self, findings: FileFindings) -> None:
        self.findings = findings
        self.ends_abruptly = False
        self._bytes = 0

    def load(self, path: Path, asked_at: int = WHOLE_FILE, parents: tuple[Path, ...] = ()) -> None:
        lines = self._lines(path, asked_at)
        start = 0
        for index in [at for at, line in enumerate(lines) if "*" in line and is_keyword(line)]:
            if given := INPUT_PARAMETER.search(_joined(lines, index)):
                stop = index + (1 if INPUT_PARAMETER.search(lines[index]) else 2)
                self._append(path, lines, start, stop)
                start, place = stop, len(self.findings.lines) - (stop - index)
                chain = (*parents, path.resolve())
                self.load(self._find(given[1], path, place, chain), place, chain)
        self._append(path, lines, start, len(lines))

    def _lines(self, path: Path, asked_at: int) -> list[str]:
        self.findings.files.append(path)
        is_main = asked_at == WHOLE_FILE
        try:
            data = read_bytes(path)
            lines = decode(data).lines if is_main or data.strip() else []
        except (DecodingError, OSError) as error:
            if is_main and isinstance(error, OSError):
                raise
            raise Fault(asked_at, str(error) if is_main else f"{path}: {error}") from None
        self._bytes += len(data)
        amounts = {
            "files": (len(self.findings.files), MOST_FILES),
            "bytes": (self._bytes, MOST_BYTES),
            "lines": (len(self.findings.lines) + len(lines), MOST_LINES),
        }
        for noun, (amount, limit) in amounts.items():
            if amount > limit:
                raise Fault(asked_at, f"the includes pass the limit of {limit:,} {noun}")
        if is_main:
            self.ends_abruptly = data.rstrip(b"\0")[-1:].isdigit()
        return lines

    def _append(self, path: Path, lines: list[str], start: int, stop: int) -> None:
        if start < stop:
            self.findings.runs.append(LineRun(len(self.findings.lines), path, start + 1))
            self.findings.lines += lines[start:stop]

    def _find(self, name: str, beside: Path, place: int, chain: tuple[Path, ...]) -> Path:
        """Beside the file that asks, then beside the main file, then in the current folder."""
        name = name.strip().strip('"').replace("\\", "/")
        folders = (beside.parent, self.findings.path.parent, Path())
        path = next(filter(None, (_existing(folder / name) for folder in folders)), None)
        if path is None:
            raise Fault(place, f"there is no file {name!r} beside {beside.name} to include")
        if path.resolve() in chain:
            raise Fault(place, f"{path} includes itself")
        if len(chain) > _MOST_DEPTH:
            raise Fault(place, f"includes are nested beyond the limit of {_MOST_DEPTH}")
        return path


def _joined(lines: list[str], index: int) -> str:
    """A keyword line, with the next line if its parameters may go on there."""
    line, following = lines[index], "".join(lines[index + 1 : index + 2])
    return line + following if line.endswith(",") and "*" not in following else line


def _existing(path: Path) -> Path | None:
    """`path`, or the one file whose name differs only in case, as Windows allows."""
    try:
        if path.is_file():
            return path
        alike = [one for one in path.parent.iterdir() if one.name.lower() == path.name.lower()]
        return alike[0] if len(alike) == 1 and alike[0].is_file() else None
    except OSError:
        return None
