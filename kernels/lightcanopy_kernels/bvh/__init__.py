"""Lay out and build bounding volume hierarchies (BVHs)."""
