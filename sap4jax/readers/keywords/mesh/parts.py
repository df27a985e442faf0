"""Parts and their instances. Each instance gets its own copy of its part's blocks."""

import dataclasses
from typing import NamedTuple

from sap4jax.readers.keywords.findings import unknown
from sap4jax.readers.keywords.mesh import axes
from sap4jax.readers.keywords.syntax.blocks import KeywordBlock
from sap4jax.readers.keywords.syntax.text import MOST_LINES

_MOST_INSTANCES = 5_000
_WITHIN = {"PART": [], "ASSEMBLY": [], "INSTANCE": ["ASSEMBLY"]}
_COST_OF_A_BLOCK = 20  # in lines


class Scope(NamedTuple):
    """An instance, or the rest of the file. It has its own numbers and names."""

    spelling: str = ""
    part: str = ""
    placement: axes.LocalFrame = axes.LocalFrame()


Scopes = dict[str, Scope]


def flatten(blocks: list[KeywordBlock]) -> tuple[list[KeywordBlock], Scopes]:
    """The blocks of each instance and then all others, and their scopes in the same order.

    In a file without instances, each part stands once, as it is.
    """
    rest, parts, instances = _sort(blocks)
    if not instances:
        for name, (opening, _) in parts.items():
            named = opening.parameters | {"PART": name}
            instances[name] = dataclasses.replace(opening, parameters=named), []
    placed: list[KeywordBlock] = []
    scopes: Scopes = {}
    lines = 0
    for name, (opening, own) in instances.items():
        part = opening.word("PART")
        if part not in parts:
            raise unknown(opening.place, "part", part, parts)
        members = parts[part][1] + own
        lines += sum(len(block.rows) + _COST_OF_A_BLOCK for block in members)
        if lines > MOST_LINES or len(scopes) >= _MOST_INSTANCES:
            most = f"{_MOST_INSTANCES:,} instances, or {MOST_LINES:,} lines in them"
            raise opening.fault(f"passes the limit of {most}")
        scopes[name] = Scope(opening.parameters["NAME"], part, axes.of_instance(opening))
        placed += [dataclasses.replace(block, scope=name) for block in members]
    return placed + rest, scopes | {"": Scope()}


_Brackets = dict[str, tuple[KeywordBlock, list[KeywordBlock]]]  # the opening, and all within


def _sort(blocks: list[KeywordBlock]) -> tuple[list[KeywordBlock], _Brackets, _Brackets]:
    rest: list[KeywordBlock] = []
    found: dict[str, _Brackets] = {"PART": {}, "INSTANCE": {}}
    opened: list[KeywordBlock] = []
    members = rest
    for block in blocks:
        names = [one.name for one in opened]
        if block.name in _WITHIN:
            if names not in ([], _WITHIN[block.name]):
                raise block.fault(f"stands within {opened[-1].label}, which has not been ended")
            opened.append(block)
            if block.name in found:
                name, members = block.word("NAME"), []
                if name in found[block.name]:
                    raise block.fault(f"has the name {name}, which is taken")
                found[block.name][name] = block, members
        elif block.name.startswith("END") and block.name[3:] in _WITHIN:
            if names[-1:] != [block.name[3:]]:
                raise block.fault(f"has no *{block.name[3:]} to end")
            block.expect_lines(0, 0)
            members = rest
            opened.pop()
        else:
            members.append(block)
    if opened:
        raise opened[-1].fault(f"has no *END {opened[-1].name}: is the file cut short?")
    return rest, found["PART"], found["INSTANCE"]
