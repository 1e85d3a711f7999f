"""The Monte Carlo engine: it packs a scene, cuts a query into tasks, and traces them."""
