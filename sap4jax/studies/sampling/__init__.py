"""Training data: many designs, analysed and streamed to a store."""
