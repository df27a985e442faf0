"""A file in; jobs or a mesh out."""
