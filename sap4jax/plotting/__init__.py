"""Pictures. `scene`, `surfaces` and `members` are geometry in NumPy, which the report shares."""
