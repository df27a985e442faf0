"""From a file to its keyword blocks, whatever they mean."""
