"""The numbers that a study takes from a result: objectives, constraints and their aggregates."""
