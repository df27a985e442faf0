"""The keyword files of Abaqus and CalculiX. Only the package `jobs` within imports JAX.

`description.read` takes a file through these modules in turn:

1. `text` loads its lines and those that it includes, and `blocks` cuts them at each keyword.
2. `vocabulary` refuses what cannot be honoured, and `parts` gives each instance its own blocks.
3. `mesh` reads the nodes, the elements and their sets.
4. `structure` reads the materials, sections, surfaces and constraints.
5. `steps` reads the supports and loads of each step.

`jobs` then makes a model and an analysis of each step.

A *place* is a line of the text, as `findings` counts them. A *row* is the index of a node or an
element in the whole mesh, and a *scope* is an instance, which has its own numbers and names.
"""

from sap4jax.readers.keywords.keyword_file import KeywordFile, read, read_only_mesh
from sap4jax.readers.keywords.syntax.text import recognises

__all__ = ["KeywordFile", "read", "read_only_mesh", "recognises"]
