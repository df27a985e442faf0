"""The element library: one file per type, over `base.ElementGroup`."""
