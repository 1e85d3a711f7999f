"""Plant models. `plantmodels.lsystem` is the engine, and each species has a folder."""
