"""The parameters of a design: their names, their entries, and which of them vary."""
