"""Decks as people have them read like clean ones, and what is ambiguous gets a message."""

import pytest

import legacy_io
from legacy_io.cards import Cards
from legacy_io.layout import FieldKind
from tests.legacy_io.support import NAMES, assert_same, lines_of, parse, read, typed

TRUSS = lines_of("truss-10-bar")
FRAME = lines_of("beam-rigid-links")

SAVED_AS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "crcrlf": lambda text: text.replace("\n", "\r\r\n").encode(),
    "ctrl-z": lambda text: text.rstrip().encode() + b"\x1a\0\xffjunk",
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "padded": lambda text: "".join(f"{line:80}\n" for line in text.splitlines()).encode(),
    "no closing lines": lambda text: text.rstrip().encode(),
    "END": lambda text: (text.rstrip() + "\nEND\n    0\n").encode(),
    "rulers": lambda text: (text + "1234567890" * 8 + "\n....+....1....+....2....+\n").encode(),
}


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_ways_of_saving(save):
    deck = legacy_io.parse(save("\n".join(FRAME) + "\n"))
    assert not deck.errors and not deck.warnings
    assert_same(deck.data_sets, (read(FRAME),))


@pytest.mark.parametrize("page", ["cp437", "cp1252"])
@pytest.mark.parametrize("title", ["BRÜCKE ÜBER DIE DONAU", "Pylône à 20°C", "LOAD IN N/MM²"])
def test_code_pages_are_told_apart_and_named(page, title):
    deck = legacy_io.parse("\n".join([title, *FRAME[1:]]).encode(page))
    assert deck.data_sets[0].title == title
    assert page[2:] in deck.warnings[0].cause


def fields_by_line(lines, monkeypatch):
    """The fields that each line was read with."""
    found, values = {}, Cards._values

    def spy(cards, fields, name):
        if not cards.ended:
            found[cards.position] = [field for field in fields if field.width]
        return values(cards, fields, name)

    with monkeypatch.context() as patch:
        patch.setattr(Cards, "_values", spy)
        patch.setattr(Cards, "_look_ahead", lambda *_: None)
        parse(lines)
    return found


def left_justified(cell, field):
    return cell.strip().ljust(field.width)


def left_justified_reals(cell, field):
    return left_justified(cell, field) if field.kind is FieldKind.REAL else cell


def comma_ended(cell, field):
    return cell if len(cell.strip()) == field.width else cell.strip() + ","


@pytest.mark.parametrize("retype", [left_justified, left_justified_reals, comma_ended])
@pytest.mark.parametrize("name", NAMES)
def test_ways_of_typing_fields(name, retype, monkeypatch):
    clean = lines_of(name)
    lines = list(clean)
    for index, fields in fields_by_line(clean, monkeypatch).items():
        line, lines[index], end = clean[index].ljust(80), "", 0
        for field in fields:
            cell = line[field.start : field.stop]
            cell = cell if field.kind is FieldKind.TEXT else retype(cell, field)
            lines[index] += line[end : field.start] + cell
            end = field.stop
    deck = parse(lines)
    deck.raise_errors()
    assert_same(deck.data_sets, parse(clean).data_sets)


@pytest.mark.parametrize("name", NAMES)
def test_sequence_numbers_in_unread_columns(name, monkeypatch):
    clean = lines_of(name)
    fields = fields_by_line(clean, monkeypatch)
    lines = [
        line if index in fields and fields[index][-1].stop > 72 else f"{line:72}{10 * index:08d}"
        for index, line in enumerate(clean)
    ]
    deck = parse(lines)
    assert not deck.errors and not deck.warnings
    assert_same(deck.data_sets, parse(clean).data_sets)


def test_a_sequence_number_is_not_taken_for_a_temperature():
    deck = parse([f"{line:72}{number:8d}" for number, line in enumerate(TRUSS, 1)])
    assert (deck.errors[0].line, deck.errors[0].span) == (3, (72, 80))
    assert "sequence number" in deck.errors[0].cause


@pytest.mark.parametrize("name", ["pipe-hovgaard", "truss-generation-cylindrical"])
def test_lower_case(name):
    lines = lines_of(name)
    lowered = [line if "MATERIAL" in line or "SECTION" in line else line.lower() for line in lines]
    assert_same(read(lowered).structure, read(lines).structure)


@pytest.mark.parametrize(
    ("column", "text", "cause"),
    [
        (36, "\t", "tab"),
        (36, "       0,4", "decimal comma"),
        (36, "0,4       ", "decimal comma"),
        (36, "   1,000.5", "thousands"),
        (36, "        0.45        ", "straddles"),
        (36, "3296703.312     4.3", "straddles"),
        (26, "    22    ", "straddles"),
        (76, "  1.55", "straddles"),
    ],
)
def test_ambiguous_fields_are_errors(column, text, cause):
    line = 16 if column == 76 else 5
    (error,) = parse(typed(FRAME, line, 61 if column == 76 else column, text)).errors
    assert error.line == line
    assert cause in error.cause


@pytest.mark.parametrize(
    ("line", "column", "text", "cause"),
    [
        (28, 21, "      1000", "read as 0.1"),
        (5, 36, "     1   2", "read as 12"),
        (5, 36, "0.4       ", "straddles"),
        (23, 51, " 11   ", "all 6 digits"),
    ],
)
def test_doubtful_fields_are_read_with_a_warning(line, column, text, cause):
    deck = parse(typed(FRAME, line, column, text))
    assert not deck.errors
    assert [(w.line, cause in w.cause) for w in deck.warnings] == [(line, True)]


@pytest.mark.parametrize("name", NAMES)
def test_a_lost_or_extra_blank_line_is_never_silently_misread(name):
    lines = lines_of(name)
    clean = parse(lines).data_sets
    blank = [index for index, line in enumerate(lines) if not line.strip()]
    places = {*range(0, len(lines), 7), *blank, *range(len(lines) - 12, len(lines))}
    variants = [lines[:index] + lines[index + 1 :] for index in blank]
    variants += [[*lines[:index], "", *lines[index:]] for index in places]
    for variant in variants:
        deck = parse(variant)
        if deck.errors:
            assert deck.errors[0].line
        elif not deck.warnings:
            assert_same(deck.data_sets, clean)


def test_a_data_set_whose_last_line_was_displaced_is_not_run():
    lines = [*"\n".join(TRUSS).rstrip().splitlines(), "       1.0"]
    deck = parse(lines + TRUSS)
    assert deck.errors and not deck.data_sets


@pytest.mark.parametrize("data", [b"", b"\n\n", b"TITLE ONLY\n", b"\x7fELF\0\0\1\2\3"])
def test_files_without_a_data_set(data):
    deck = legacy_io.parse(data)
    assert deck.errors and not deck.data_sets


BAR = lines_of("truss-ruler")[:13]  # it stops before its blank line of load multipliers
RULERS = [
    "".join(f"{n:10}" for n in range(1, 9)),
    "".join(f"{n:10}" for n in range(10, 90, 10)),
    "".join(f"{n:5}" for n in range(5, 85, 5)),
    "1234567890" * 8,
    "C23456789 " + "123456789 " * 6,
    "12345" * 16,
    "....+....1....+....2....+....3",
    "----|----|----|----|",
]


@pytest.mark.parametrize("tail", [*RULERS, "END"])
@pytest.mark.parametrize("kept", [12, 13])
def test_what_closes_a_file_never_stands_in_for_blank_lines(tail, kept):
    deck = legacy_io.parse("\n".join([*BAR[:kept], tail, "", tail]).encode())
    assert not deck.errors and not deck.warnings
    assert_same(deck.data_sets, (read(BAR),))


@pytest.mark.parametrize("ruler", RULERS)
def test_a_ruler_is_refused_among_data_but_may_be_a_heading(ruler):
    (error,) = legacy_io.parse("\n".join([*BAR, ruler, *BAR]).encode()).errors
    assert error.line == 14 and "column ruler" in str(error)
    assert read([ruler, *BAR[1:]]).title == ruler[:72].strip()


def test_last_numbers_that_resemble_a_ruler_are_data():
    factors = read([*BAR, "1.23456789        2.        3.        4."]).structure.multipliers
    assert factors["factors"].tolist() == [[1.23456789, 2, 3, 4]]


@pytest.mark.parametrize("comment", ["............ A", "JOB 123456789", "*" * 20, "1 2 3 4 5 6 7"])
@pytest.mark.parametrize("counts", [f"{BAR[1]:48}", "2,1,1,0,0,0,0,0,0, "])
def test_a_comment_on_a_master_control_line_does_not_end_the_run(counts, comment):
    lines = [BAR[0], counts + comment, *BAR[2:], ""]
    deck = legacy_io.parse("\n".join(lines * 2).encode())
    assert len(deck.data_sets) == 2 and not deck.errors and not deck.warnings
