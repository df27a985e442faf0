"""Sizing, shape and topology optimisation."""
