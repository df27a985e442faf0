"""Eigensolvers, their checks and their derivatives."""
