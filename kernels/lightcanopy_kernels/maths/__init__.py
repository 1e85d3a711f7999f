"""Vectors, spectra, random numbers and sampling."""
