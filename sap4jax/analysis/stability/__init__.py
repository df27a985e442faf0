"""What buckling, P-delta and preloaded modes share."""
