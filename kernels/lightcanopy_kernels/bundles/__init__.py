"""Light transport along bundles of parallel lines, which are rasterised instead of traced."""
