"""What all results share, and what files and pictures read of them."""
