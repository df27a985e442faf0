"""Recorded ground motions."""
