"""Shape optimisation: a few smooth moves carry all the nodes of a mesh with them."""
