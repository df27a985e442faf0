"""Random inputs, and how their scatter carries through to a response."""
