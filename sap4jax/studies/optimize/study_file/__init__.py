"""An optimisation of a deck or keyword file, described in TOML."""
