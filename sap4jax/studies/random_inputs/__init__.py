"""Inputs that are drawn at random, for sampling and for studies of uncertainty."""
