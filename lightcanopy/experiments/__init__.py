"""Virtual experiments: treatments, sweeps and replicates of runs."""
