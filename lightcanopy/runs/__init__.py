"""Runs: a species grown in its light, and the folder that holds the result."""
