"""The printed listing, as lines made from deck records and plain arrays."""
