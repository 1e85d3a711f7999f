"""The layouts and units in which spectra come."""
