"""Solvers for small models and large batches of them."""
