"""Pages, pictures and charts of scenes, runs and results."""
