"""Design loops over any analysis: sensitivity, optimisation and sampling."""
