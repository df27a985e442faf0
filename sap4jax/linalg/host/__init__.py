"""Solvers that run outside XLA, and the way by which a compiled program calls them."""
