"""The bridge between plant models and light. `messages` is public, and all that a model needs."""
