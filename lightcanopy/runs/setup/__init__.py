"""From the arguments of `grow` to a checked plan of the run."""
