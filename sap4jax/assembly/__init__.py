"""From a model to matrices: numbering and sparsity once in NumPy, values in JAX.

Matrices are summed as blocks that couple two nodes, over all directions of all nodes. Supports
and rigid links then reduce them to the equations that a solver sees.
"""
