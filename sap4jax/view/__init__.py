"""One scene of a model and its results, drawn by matplotlib (`figure`) or as HTML (`report`)."""
