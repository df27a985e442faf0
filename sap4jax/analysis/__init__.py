"""The analyses, each with its settings and its result, and what is worked out from results."""
