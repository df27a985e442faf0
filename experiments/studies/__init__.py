"""Worked design studies. Run each as `python -m experiments.studies.NAME`."""
