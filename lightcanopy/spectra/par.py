"""Which band stands for PAR. It imports nothing, so that the bridge's messages may use it."""

from collections.abc import Sequence


def band_index(bands: Sequence[str], name: str) -> int | None:
    """The place of the band with that name, or else with that name in another case: PAR is par."""
    if name in bands:
        return bands.index(name)
    return next((at for at, band in enumerate(bands) if str(band).lower() == name.lower()), None)


def par_index(bands: Sequence[str]) -> int | None:
    """The place of the band named `par`, or else of blue, as in the clover paper."""
    places = (band_index(bands, name) for name in ("par", "blue"))
    return next((place for place in places if place is not None), None)
