"""Reading and writing whole decks."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from legacy_io import limits
from legacy_io.cards import Cards
from legacy_io.control import AnalysisType, check_remainder, holds_only_numbers, run_ends
from legacy_io.data_set import DataSet, check_history, check_restart, check_structure
from legacy_io.decoding import DecodingError, Text, decode, read_bytes
from legacy_io.diagnostics import DeckError, Diagnostic, Report, StopReading
from legacy_io.files import StrPath, write_text
from legacy_io.layout import DoesNotFit
from legacy_io.line_reader import LAST_DATA_COLUMN


@dataclass(frozen=True, eq=False)
class Deck:
    """The data sets before the first faulty one, and the findings on the whole file."""

    file: str
    lines: list[str]
    data_sets: tuple[DataSet, ...]
    errors: tuple[Diagnostic, ...]
    warnings: tuple[Diagnostic, ...]

    def raise_errors(self) -> None:
        if self.errors:
            raise DeckError(self.errors)


def read(path: StrPath) -> Deck:
    """Read and check a deck. Faults in it are returned, not raised."""
    return parse(read_bytes(Path(path)), str(path))


def parse(data: bytes, file: str = "deck") -> Deck:
    try:
        text = decode(data)
    except DecodingError as error:
        return Deck(file, [], (), (Diagnostic("error", file, str(error)),), ())
    report = Report(file, text.lines)
    _note_encoding(text, report)
    data_sets: list[DataSet] = []
    # A field that could not be read is NaN, which the checks pass over.
    with suppress(StopReading), np.errstate(all="ignore"):
        _read_data_sets(Cards(report), data_sets)
    if report.errors and _ends_early(data_sets, text.lines):
        del data_sets[-1:]
    if not data_sets and not report.errors:
        cause = "the file holds no data set: its second line must be a master control line"
        report.add("error", cause, min(2, len(text.lines)))
    return Deck(
        file, text.lines, tuple(data_sets), _sorted(report.errors), _sorted(report.warnings)
    )


def _read_data_sets(cards: Cards, sound: list[DataSet]) -> None:
    report = cards.report
    origin: DataSet | None = None
    count = 0
    while not run_ends(cards):
        if (count := count + 1) > limits.DATA_SETS:
            cause = f"the file exceeds the limit of {limits.DATA_SETS:,} data sets"
            cards.stop(cause, line=cards.position + 1)
        errors = len(report.errors)
        data_set = DataSet.read(cards)
        if len(report.errors) == errors:
            _check(data_set, origin, report)
        if data_set.analysis is AnalysisType.MODAL:
            origin = data_set if len(report.errors) == errors else None
        if not report.errors:
            sound.append(data_set)
    check_remainder(cards)


def _ends_early(sound: list[DataSet], lines: list[str]) -> bool:
    """Whether numbers stand where a heading should, so that the last data set was misread."""
    end = sum(len(data_set.source) for data_set in sound)
    following = [line for line in lines[end : end + 2] if line[:LAST_DATA_COLUMN].strip()]
    return bool(following) and holds_only_numbers(following[0])


def _check(data_set: DataSet, origin: DataSet | None, report: Report) -> None:
    if data_set.structure is not None:
        check_structure(data_set.structure, report)
        if data_set.history is not None:
            check_history(data_set.history, data_set.structure, report)
    elif origin is not None:
        check_restart(data_set, origin, report)


def _note_encoding(text: Text, report: Report) -> None:
    if text.guessed_encoding:
        line = next((n for n, line in enumerate(text.lines, start=1) if not line.isascii()), 0)
        page = text.guessed_encoding.removeprefix("cp")
        cause = f"this text is not UTF-8 and is read as code page {page}, which affects only titles"
        report.add("warning", cause, line)


def _sorted(findings: list[Diagnostic]) -> tuple[Diagnostic, ...]:
    return tuple(sorted(findings, key=lambda finding: finding.line or np.inf))


def to_text(data_sets: Iterable[DataSet]) -> str:
    """The text of a deck. It is read back, so that a deck that would not run is refused."""
    lines = [line for data_set in data_sets for line in data_set.lines()]
    text = "\n".join([*lines, "", ""]) + "\n"
    if errors := parse(text.encode(), "the deck to be written").errors:
        raise DoesNotFit(f"the model cannot be written as a deck:\n{DeckError(errors)}")
    return text


def write(path: StrPath, data_sets: Iterable[DataSet]) -> None:
    write_text(path, to_text(data_sets))
