"""Light at every hour of a season, from one trace into responses by direction."""
