"""The element library: a module for each type of `base.ElementGroup`, and what they share."""
