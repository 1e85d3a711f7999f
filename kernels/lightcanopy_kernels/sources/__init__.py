"""Where paths start: at sensors, on triangles, or at the lights."""
