"""Response histories: the function, its settings and result, and the ways to step in time."""
