"""Scene files in TOML. `schema` lists their keys, and `whole` puts the sections together."""
