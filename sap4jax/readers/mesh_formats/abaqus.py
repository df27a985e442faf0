"""Abaqus input files. meshio reads them, once it is sure that they hold nothing it misreads."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import meshio
import numpy as np
from meshio.abaqus._abaqus import abaqus_to_meshio_type

from sap4jax.cells import node_count
from sap4jax.errors import ModelError
from sap4jax.readers.mesh_formats import others
from sap4jax.readers.mesh_formats.text import open_text
from sap4jax.readers.mesh_sets import SOLVER_INPUT

_MESH_KEYWORDS = ("NODE", "ELEMENT", "NSET", "ELSET")
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT")
_BRACKETS = ("PART", "ASSEMBLY", "INSTANCE")
_FLAT = "write the file without parts and assemblies"


@dataclass
class _Keyword:
    name: str
    options: dict[str, str]
    place: str
    rows: list[list[str]] = field(default_factory=list)
    comment_at: str = ""  # the place of a comment that has data after it

    def refuse(self, cause: str, cure: str) -> ModelError:
        return ModelError(f"{self.place}: {cause}, which cannot be read rightly; {cure}")


def read(path: Path) -> meshio.Mesh:
    survey = _Survey(path, ())
    mesh = others.read(path, may_be_cut=survey.ends_in_mesh_data)
    mesh.info = SOLVER_INPUT
    if survey.name_of_all_nodes:
        mesh.point_sets[survey.name_of_all_nodes] = np.arange(survey.node_count)
    return mesh


def _keywords(path: Path) -> Iterator[_Keyword]:
    keyword, comment = _Keyword("", {}, f"{path}, line 1"), ""
    lines = open_text(path).read().split("\n")
    for number, line in enumerate(map(str.strip, lines), start=1):
        if line.startswith("**"):
            comment = f"{path}, line {number}"
        elif line.startswith("*"):
            yield keyword
            name, *words = line[1:].split(",")
            pairs = (word.partition("=") for word in words)
            options = {key.strip().upper(): value.strip() for key, _, value in pairs}
            keyword = _Keyword(" ".join(name.upper().split()), options, f"{path}, line {number}")
            comment = ""
        elif line:
            keyword.rows.append([word.strip() for word in line.rstrip(",").split(",")])
            keyword.comment_at = keyword.comment_at or comment
    yield keyword


class _Survey:
    """Goes through a file, and raises at the first line that meshio would get wrong."""

    def __init__(self, path: Path, parents: tuple[Path, ...]) -> None:
        self.path, self.parents = path, parents
        self.node_count, self.name_of_all_nodes = 0, ""
        self.blocks: list[str] = []  # the ELSET of each *ELEMENT block, or ""
        self.sets: dict[tuple[str, str], _Keyword] = {}
        self.includes_mesh = False
        self.keywords = list(_keywords(path))
        self.ends_in_mesh_data = self.keywords[-1].name in _MESH_KEYWORDS
        for before, keyword in zip(self.keywords, self.keywords[1:], strict=False):
            self._check(keyword, before)
        self._check_brackets()

    def _check(self, keyword: _Keyword, before: _Keyword) -> None:
        name = keyword.name
        if name in _GENERATORS or (name == "SYSTEM" and keyword.rows):
            raise keyword.refuse(f"*{name} makes or moves nodes or elements", "list them in full")
        if name == "INSTANCE":
            self._instance(keyword)
        elif name == "INCLUDE":
            self._include(keyword, before)
        elif name in _MESH_KEYWORDS:
            if keyword.comment_at:
                keyword.place = keyword.comment_at
                raise keyword.refuse(f"a comment stands among the lines of *{name}", "remove it")
            if "INPUT" in keyword.options:
                raise keyword.refuse(f"*{name} has its lines in another file", "paste them in")
            if self.includes_mesh:
                raise keyword.refuse(f"*{name} follows an included mesh", "join the files")
            {"NODE": self._nodes, "ELEMENT": self._elements}.get(name, self._set)(keyword)

    def _nodes(self, keyword: _Keyword) -> None:
        if self.node_count:
            raise keyword.refuse("this is a second *NODE block", f"join the blocks, or {_FLAT}")
        if keyword.options.get("SYSTEM", "R").upper() != "R":
            raise keyword.refuse("the nodes are not rectangular", "give their x, y and z")
        self.node_count = len(keyword.rows)
        if name := keyword.options.get("NSET"):
            self.name_of_all_nodes = name
            self._define("NSET", name, keyword)

    def _elements(self, keyword: _Keyword) -> None:
        kind, name = keyword.options.get("TYPE", ""), keyword.options.get("ELSET", "")
        count = node_count(abaqus_to_meshio_type.get(kind, ""))
        if not count or kind.startswith("B33"):
            raise keyword.refuse(f"the element type is {kind!r}", "use one such as B31, S4 or C3D8")
        numbers, due = set(), 0
        for row in keyword.rows:
            if not due:
                number, due = row[0], count + 1
                numbers.add(number)
            due -= sum(map(bool, row))
            if due < 0:
                break
        if due:
            cause = f"element {number} does not have the {count} nodes of a {kind}"
            raise keyword.refuse(cause, "is the file cut short, or is there an orientation node?")
        for (sort, _), earlier in self.sets.items():
            if sort == earlier.name == "ELSET" and numbers & _members(earlier):
                raise earlier.refuse("this set comes before some of its elements", "move it down")
        if name:
            if "" in self.blocks:
                cause = "a block with an ELSET follows one without"
                raise keyword.refuse(cause, "give every *ELEMENT block an ELSET of its own")
            self._define("ELSET", name, keyword)
        self.blocks.append(name)

    def _set(self, keyword: _Keyword) -> None:
        sort, rows = keyword.name, keyword.rows
        named = not all(word.isdecimal() for row in rows for word in row)
        of_first_blocks = sort == "ELSET" and rows == [[name] for name in self.blocks[: len(rows)]]
        if (named and not of_first_blocks) or (sort == "NSET" and "ELSET" in keyword.options):
            raise keyword.refuse(f"this *{sort} is made of other sets", "list its members")
        if "GENERATE" in keyword.options and sum(map(len, rows)) != 3:
            cause = "GENERATE has other than one first, last and step"
            raise keyword.refuse(cause, "give those three numbers, or list the members")
        self._define(sort, keyword.options.get(sort, ""), keyword)

    def _define(self, sort: str, name: str, keyword: _Keyword) -> None:
        """meshio keeps the last definition of a set, where Abaqus adds each to those before."""
        earlier = self.sets.get((sort, name.upper()))
        self.sets[sort, name.upper()] = keyword
        if earlier is None:
            return
        alike = earlier.name == keyword.name == sort and earlier.options[sort] == name
        if not (alike and _members(earlier) <= _members(keyword)):
            cause = f"{sort} {name} is added to (see {earlier.place})"
            raise keyword.refuse(cause, "give each set once, with all its members")

    def _instance(self, keyword: _Keyword) -> None:
        if keyword is not next(one for one in self.keywords if one.name == "INSTANCE"):
            raise keyword.refuse("this is a second instance", _FLAT)
        shift, turn = [*keyword.rows, [], []][:2]
        if any(word.lower().partition("e")[0].strip("+-0.") for word in shift + turn[6:]):
            raise keyword.refuse("this instance is moved or turned", _FLAT)

    def _include(self, keyword: _Keyword, before: _Keyword) -> None:
        given = Path(keyword.options.get("INPUT", ""))
        path = given if given.is_file() else self.path.parent / given
        if not path.is_file() or path.resolve() in self.parents:
            raise ModelError(f"{keyword.place}: {path} does not exist, or includes itself")
        other = _Survey(path, (*self.parents, path.resolve()))
        goes_on = before.name in _MESH_KEYWORDS and (other.keywords[0].rows or keyword.rows)
        has_mesh = bool(other.node_count or other.includes_mesh)
        places = not has_mesh and any(one.name == "INSTANCE" for one in other.keywords)
        if goes_on or places or (not has_mesh and (other.blocks or other.sets)):
            raise keyword.refuse("the included file holds only part of a mesh", "paste it in")
        for (sort, name), definition in other.sets.items():
            self._define(sort, definition.options.get(sort, name), definition)
        if any(sort == "ELSET" for sort, _ in other.sets):
            message = f"{keyword.place}: the element sets of {path} are left out; read it directly"
            warnings.warn(message, stacklevel=2)
        self.includes_mesh |= has_mesh

    def _check_brackets(self) -> None:
        names = [keyword.name for keyword in self.keywords]
        for name in _BRACKETS:
            if names.count(name) > names.count(f"END {name}"):
                raise ModelError(f"{self.path} is cut short: *{name} has no *END {name}")


def _members(keyword: _Keyword) -> set[str]:
    words = [word for row in keyword.rows for word in row]
    if "GENERATE" in keyword.options:
        first, last, step = map(int, words)
        return set(map(str, range(first, last + 1, step or 1)))
    return set(words)
