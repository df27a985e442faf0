"""Meshes, with their named sets and the loads on those."""
