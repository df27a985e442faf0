"""The parts of a response history: what to record, two ways to step, and the loop over time."""
