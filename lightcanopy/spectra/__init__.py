"""Bands, and the values and spectra that are given for them."""
