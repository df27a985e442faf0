"""Solid and plane elements whose shape and displacements follow the functions of one cell."""
