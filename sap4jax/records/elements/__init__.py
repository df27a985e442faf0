"""Between the records of an element group and the group itself, one module per type.

The module is named after the type's `kind`. It has `to_group(records)`, and `to_records(group,
target)` for a group whose leaves are NumPy arrays.
"""

import importlib
from types import ModuleType

from legacy_io import DoesNotFit
from legacy_io.elements import GROUP_TYPES


def converter(kind: str) -> ModuleType:
    """The module for one type. A deck pays for importing only the types that it has."""
    if kind not in {group.kind for group in GROUP_TYPES.values()}:
        raise DoesNotFit(f"a deck has no element type for a {kind} group")
    return importlib.import_module(f"{__name__}.{kind}")
