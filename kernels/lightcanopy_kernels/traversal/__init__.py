"""Find the triangles along a ray."""
