"""Which band stands for PAR. It imports nothing, so that the bridge's messages may use it."""

from collections.abc import Sequence


def par_index(bands: Sequence[str]) -> int | None:
    """The place of the band named `par`, or else of blue, as in the clover paper."""
    return next((bands.index(name) for name in ("par", "blue") if name in bands), None)
