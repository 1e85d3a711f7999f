"""What runs per ray and per triangle: flat arrays in, flat arrays out. Not a public interface."""
