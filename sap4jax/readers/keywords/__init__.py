"""The keyword files of Abaqus and CalculiX. Only the package `jobs` within imports JAX.

`keyword_file.read` takes a file through these packages in turn:

1. `syntax` loads its lines and includes, cuts them into blocks, and refuses unknown keywords.
2. `mesh` places the instances, and reads the nodes, the elements and their sets.
3. `model_data` reads the materials, sections, surfaces and constraints.
4. `steps` reads the procedure, the supports and the loads of each step.

`jobs` then makes a model and an analysis of each step.

A *place* is a line of the text, as `findings` counts them. A *row* is the index of a node or an
element in the whole mesh, and a *scope* is an instance, which has its own numbers and names.
"""

from sap4jax.readers.keywords.keyword_file import KeywordFile, read, read_only_mesh
from sap4jax.readers.keywords.syntax.text import recognises

__all__ = ["KeywordFile", "read", "read_only_mesh", "recognises"]
