"""A Griffe extension. The reference explains the inputs that an element type inherits."""

from typing import Any

import griffe


class InheritedInputs(griffe.Extension):
    """Griffe only reads the source, but an entry `**inherited` is filled in on import."""

    def on_class(self, *, cls: griffe.Class, loader: griffe.GriffeLoader, **_: Any) -> None:
        if cls.docstring and "**inherited: " in cls.docstring.value:
            cls.docstring.value = griffe.dynamic_import(
                cls.path, loader.finder.search_paths
            ).__doc__
