"""Response histories: the function, its settings, two ways to step, and the loop over time."""
