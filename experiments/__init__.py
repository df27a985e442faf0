"""Benchmarks and worked studies. Run each from the checkout: `python -m experiments.NAME`."""
