"""Light a scene with bundles of parallel lines, which carry light between small patches."""
