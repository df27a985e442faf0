"""The mechanics and geometry that several element types share."""
