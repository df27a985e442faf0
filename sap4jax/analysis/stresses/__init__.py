"""Stresses at the nodes, and the estimate of their error."""
