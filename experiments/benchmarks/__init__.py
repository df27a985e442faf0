"""sap4jax and its peers on the same models in one run: `python -m experiments.benchmarks`."""
