"""Sparse symmetric algebra: back ends, eigensolvers and their derivative rules.

Nothing here knows about elements. Sets of vectors are rows: shape (vectors, unknowns).
"""
