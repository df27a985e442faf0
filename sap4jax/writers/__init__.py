"""Jobs and results in; a file out."""
