"""The light's side of the bridge: one canopy that several plant models share."""
