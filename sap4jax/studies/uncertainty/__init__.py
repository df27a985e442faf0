"""How the scatter of random inputs carries through to a response."""
