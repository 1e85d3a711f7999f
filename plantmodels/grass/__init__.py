"""What wheat and rice share: organs, blades, thermal time, cutting, light and tables."""

__all__: list[str] = []
