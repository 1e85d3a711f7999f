"""Lit canopies as 3D pages and as pictures."""
