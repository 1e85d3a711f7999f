"""Checks of input, files and progress reports, which every layer uses."""
