"""Between models and files: decks, JSON, restart files, meshes and reports."""
