"""Sparse Cholesky in JAX operations alone, so that an analysis never leaves an accelerator."""
