"""What modes, histories and spectra share."""
