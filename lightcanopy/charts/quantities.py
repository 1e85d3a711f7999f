"""What a canopy can be coloured by."""

from collections.abc import Sequence
from typing import NamedTuple

from lightcanopy.charts.text import plain
from lightcanopy.spectra.par import par_index
from lightcanopy.spectra.signals import ratio_bands
from lightcanopy.util import checks

_MOST_OTHER_BANDS = 3
_SIGNALS = ("blue", "red", "far_red")
LIGHT_PALETTE, RATIO_PALETTE = "viridis", "plasma"


class Quantity(NamedTuple):
    kind: str
    """One of "absorbed", "incident" (on both sides together) and "ratio" (of incident light)."""
    band: int
    name: str
    """Of the band, or R/FR."""

    @property
    def title(self) -> str:
        return self.name if self.kind == "ratio" else f"{self.kind.capitalize()} {self.name}"

    @property
    def palette(self) -> str:
        return RATIO_PALETTE if self.kind == "ratio" else LIGHT_PALETTE


def band_title(band: str) -> str:
    return {"par": "PAR", "r_fr": "R/FR", "far_red": "far-red"}.get(band, plain(band))


def band_places(bands: Sequence[str]) -> dict[str, int]:
    """Each band's place by name, led by `par` if any band is or stands for it."""
    par = par_index(bands)
    return ({} if par is None else {"par": par}) | {name: i for i, name in enumerate(bands)}


def chosen_band(
    bands: Sequence[str], choice: object, *, ratio: bool = False, name: str = "quantity"
) -> tuple[str, int | None]:
    """The name and place of a band, by default PAR or else the first. R/FR has no place."""
    known: dict[str, int | None] = {**band_places(bands), **({"r_fr": None} if ratio else {})}
    choice = checks.as_choice(next(iter(known)) if choice is None else choice, name, known)
    return choice, known[choice]


def every_quantity(bands: tuple[str, ...]) -> dict[str, Quantity]:
    found = {
        f"{kind}_{name}": Quantity(kind, index, band_title(name))
        for name, index in band_places(bands).items()
        for kind in ("absorbed", "incident")
    }
    return found | ({"r_fr": Quantity("ratio", 0, "R/FR")} if ratio_bands(bands) else {})


def offered(bands: tuple[str, ...], colour: object) -> dict[str, Quantity]:
    """The few that a view holds, led by `colour` if one is given."""
    known = every_quantity(bands)
    lead, *others = band_places(bands)
    others = [band for band in others if band not in _SIGNALS][:_MOST_OTHER_BANDS]
    keys = [f"absorbed_{lead}", "r_fr", f"incident_{lead}", *(f"absorbed_{b}" for b in others)]
    if colour is not None:
        keys.insert(0, checks.as_choice(colour, "colour", known))
    return {key: known[key] for key in keys if key in known}
