"""Abaqus files of three bars in a row."""

import pytest

import sap4jax as sx

NODES = "*NODE\n1, 0, 0, 0\n2, 1, 0, 0\n3, 2, 0, 0\n4, 3, 0, 0\n"
BARS = "*ELEMENT, TYPE=T3D2"
WHOLE = f"{NODES}{BARS}\n1, 1, 2\n2, 2, 3\n3, 3, 4\n"  # nine lines
PART = f"*Part, name=p\n{WHOLE}*End Part\n*Assembly\n"
INSTANCE = "*Instance, name=i, part=p\n{}*End Instance\n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.inp").write_text(text)
        return sx.read_mesh(tmp_path / "a.inp")

    return read


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        (WHOLE + "** ends\n*NSET, NSET=S\n1, 4,\n** loads\n*BOUNDARY\n** x\nS, 1", [0, 3]),
        (WHOLE + "*ELSET, ELSET=S, GENERATE\n2, 3, 1\n", [1, 2, 3]),
        (WHOLE.replace("*NODE", "*NODE, NSET=S"), [0, 1, 2, 3]),
        (f"{NODES}{BARS}, ELSET=R\n1, 1, 2\n{BARS}, ELSET=S\n2, 3, 4\n", [2, 3]),
        (f"{NODES}{BARS}\n1, 1, 2\n*ELSET, ELSET=S\n1\n{BARS}\n2, 3, 4\n", [0, 1]),
        (f"{NODES}{BARS}, ELSET=R\n1, 1, 2\n*ELSET, ELSET=S\nR\n", [0, 1]),
        (PART + INSTANCE.format("0., 0., 0.\n") + "*Nset, nset=S\n2\n*End Assembly\n", [1]),
    ],
)
def test_sets_that_are_read(read, text, nodes):
    assert read(text).nodes("S").tolist() == nodes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{WHOLE}{BARS}, ELSET=S\n4, 1, 4\n", "line 10: a block with an ELSET follows"),
        (WHOLE + "*NSET, NSET=S\n1\n*NSET, NSET=s\n2\n", "line 12: NSET s is added to"),
        (WHOLE + "*NSET, NSET=R\n1\n*NSET, NSET=S\nR\n", "line 12: .* other sets"),
        (WHOLE + "*ELSET, ELSET=R\n1\n*NSET, NSET=S, ELSET=R\n", "line 12: .* other sets"),
        (f"{WHOLE}*ELSET, ELSET=S\n1, 4\n{BARS}\n4, 1, 4\n", "line 10: .* before some"),
        (WHOLE + "** one more\n4, 1, 4\n", "line 10: a comment"),
        (WHOLE + "*NODE\n5, 0, 1, 0\n", "line 10: this is a second"),
        ("*SYSTEM\n5., 0., 0.\n" + WHOLE, "line 1: .*moves nodes"),
        (WHOLE.replace("*NODE", "*NODE, SYSTEM=C"), "line 1: .* not rectangular"),
        (f"{NODES}*ELEMENT, TYPE=B31\n1, 1, 2, 4\n2, 2, 3, 4\n3, 3, 1, 4\n", "line 6: element 1"),
        (PART + INSTANCE.format("0., 10., 0.\n") + "*End Assembly\n", "line 13: .* moved"),
        (PART + INSTANCE.format("") * 2 + "*End Assembly\n", "line 15: .* second instance"),
        (PART, "cut short"),
    ],
)
def test_what_meshio_would_misread_is_refused(read, text, cause):
    with pytest.raises(sx.ModelError, match=cause):
        read(text)


def test_an_include_may_hold_a_whole_mesh_but_not_a_part(read, tmp_path):
    (tmp_path / "whole.inp").write_text(WHOLE)
    (tmp_path / "more.inp").write_text("4, 1, 4\n")
    assert len(read("*INCLUDE, INPUT=whole.inp\n").coordinates) == 4
    with pytest.raises(sx.ModelError, match=r"line 10: .* part of a mesh"):
        read(WHOLE + "*INCLUDE, INPUT=more.inp\n")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_that_windows_saved(tmp_path, encoding):
    (tmp_path / "a.inp").write_text(WHOLE + "*NSET, NSET=Süd\n2\n", encoding, newline="\r\n")
    assert sx.read_mesh(tmp_path / "a.inp").nodes("Süd").tolist() == [1]
