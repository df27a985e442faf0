"""What a response depends on, and how strongly."""
