"""The light that surfaces absorb: how they are laid out and grouped, the query, its result."""
