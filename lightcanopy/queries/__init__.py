"""The questions that users ask of the light, and their results."""
