"""The path tracer, and the tallies that add up what its paths find."""
