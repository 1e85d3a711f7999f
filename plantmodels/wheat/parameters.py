"""The parameters of wheat. cultivars/soissons.toml has the same values, and the source of each."""

from typing import Annotated

from msgspec import Meta, field

from lightcanopy.errors import InputError
from plantmodels.grass import parameters as grass
from plantmodels.grass.parameters import Amount, Angle, Number, Positive, Section, Share, Tilt

Count = Annotated[int, Meta(ge=0, le=100)]

COORDINATION = 2
"""The collar of leaf n starts leaf n + 2."""

_BLADES = (7.83, 9.54, 7.9, 7.2, 7.5, 9, 11.75, 17.2, 18.2, 20.8, 21.2, 13.6)
_WIDTHS = (0.364, 0.393, 0.46, 0.393, 0.422, 0.557, 0.759, 1.04, 1.082, 1.187, 1.204, 1.22)
_SHEATHS = (2.5, 2.32, 2.28, 2.6, 3.38, 4.64, 6.32, 8.25, 10.5, 12.5, 14, 15)


class Sizes(Section, frozen=True, kw_only=True):
    """By rank on the main stem, which has as many leaves as these have entries."""

    blade_cm: tuple[Positive, ...] = _BLADES
    width_cm: tuple[Positive, ...] = _WIDTHS
    sheath_cm: tuple[Positive, ...] = _SHEATHS
    internode_cm: tuple[Amount, ...] = (0, 0, 0, 0, 0, 0, 0, 0, 3.8, 7.9, 11.3, 17.7)
    peduncle_cm: Amount = 19.8
    ear_cm: Positive = 7.4
    outline: tuple[Number, Number, Number] = (-2.3, 1.567, 0.733)
    """Width over the greatest is a s² + b s + c, with s from 0 at the base to 1 at the tip."""
    sheath_radius: Positive = 0.155
    """Over its blade's width."""

    def __post_init__(self) -> None:
        _require_same_length(self, "sizes", "blade_cm", "width_cm", "sheath_cm", "internode_cm")
        if not 1 <= len(self.blade_cm) <= 100:
            raise InputError(f"sizes.blade_cm has {len(self.blade_cm)} leaves. Give 1 to 100.")
        a, b, c = self.outline
        widths = [(a * k / 100 + b) * k / 100 + c for k in range(101)]
        if min(widths) < -0.05 or not 0.9 <= max(widths) <= 1.1:
            raise InputError(
                f"sizes.outline gives widths from {min(widths):.2f} to {max(widths):.2f} of the "
                "greatest. Give a, b and c so that a s² + b s + c is never negative and peaks at 1."
            )


class Tillers(Section, frozen=True, kw_only=True):
    """The lists have an entry for the tiller of each leaf of the main stem, from the first."""

    count: Count = 3
    delay: tuple[Annotated[float, Meta(ge=COORDINATION, le=100)], ...] = (3.6,) * 6
    """From the bearing leaf's collar to the tiller's first, in phyllochrons."""
    fewer_leaves: tuple[Count, ...] = (2, 3, 4, 5, 6, 7)
    shift: tuple[Amount, ...] = (2.05, 2.9, 3.85, 4.8, 5.75, 6.7)
    latency: Amount = 4
    """Of a bud, in plastochrons."""
    tilt: Tilt = 60
    reach_cm: tuple[Amount, Amount] = (1.5, 7)
    """The least and the greatest distance from its parent at which a tiller straightens."""

    def __post_init__(self) -> None:
        _require_same_length(self, "tillers", "delay", "fewer_leaves", "shift")


class Midribs(Section, frozen=True, kw_only=True):
    """Normal distributions of a blade's angles from the vertical."""

    base: Angle
    base_sd: Angle
    tip: Angle
    tip_sd: Angle
    azimuth_sd: Angle


class Shade(grass.Shade, frozen=True, kw_only=True):
    more_tillers: Count = 3
    """Buds beyond `tillers.count` that may grow where the light decides."""


class Parameters(Section, frozen=True, kw_only=True):
    """The parameters of wheat. Times are in °C·day above `base_temperature`."""

    start_leaves: Amount = 0
    """How many collars the main stem has on the first day. With 0, that is the day of sowing."""
    variability: Share = 1
    base_temperature: Annotated[float, Meta(ge=-20, le=40)] = 0
    first_collar: Positive = 280
    phyllochron: Positive = 78
    late_phyllochron: Positive = 86
    last_early_leaf: Annotated[int, Meta(ge=1, le=100)] = 7
    plastochron: Positive = 40
    seed_phytomers: Count = 3
    internode_duration: Positive = 1.667
    """The time that an internode takes to extend, in late phyllochrons."""
    ripening: Positive = 950
    """The time from the main stem's last collar to maturity."""
    green_life: Amount = 3
    """The phyllochrons from a lower blade's collar until it yellows, which takes one more."""
    lasting_leaves: Count = 4
    top_leaves: Count = 3
    ascending: Annotated[float, Meta(ge=0.05, le=0.95)] = 0.56
    """The share of a drooping blade's length that is a parabola."""
    ellipse: Annotated[float, Meta(ge=0.2, le=5)] = 2
    """The height over the width of the ellipse that the rest follows."""
    lean_sd: Tilt = 4

    sizes: Sizes = field(default_factory=Sizes)
    tillers: Tillers = field(default_factory=Tillers)
    basal: Midribs = Midribs(base=15.8, base_sd=14, tip=36.3, tip_sd=29, azimuth_sd=5)
    top: Midribs = Midribs(base=22.4, base_sd=20, tip=120.5, tip_sd=85, azimuth_sd=30)
    shade: Shade = field(default_factory=Shade)

    @property
    def leaves(self) -> int:
        """The final number of leaves on the main stem."""
        return len(self.sizes.blade_cm)

    @property
    def buds(self) -> int:
        """The number of the main stem's buds that may grow out as tillers."""
        return self.tillers.count + self.shade.stops_tillering * self.shade.more_tillers

    def __post_init__(self) -> None:
        if self.start_leaves > self.leaves:
            raise InputError(
                f"start_leaves is {self.start_leaves:g}, but the main stem has only {self.leaves}."
            )
        if self.buds > (most := min(len(self.tillers.shift), self.leaves)):
            asked = "tillers.count" + " with shade.more_tillers" * self.shade.stops_tillering
            raise InputError(
                f"{asked} is {self.buds}, but the main stem's leaves and the lists tillers.delay, "
                f"fewer_leaves and shift provide for {most}."
            )
        if max(self.tillers.fewer_leaves[: self.buds], default=0) >= self.leaves:
            raise InputError(
                f"tillers.fewer_leaves would leave a tiller none of the main stem's {self.leaves}."
            )
        # No leaf may be due to extend before its phytomer is there.
        if self.plastochron > min(self.phyllochron, self.late_phyllochron):
            raise InputError(
                f"plastochron is {self.plastochron:g}, and exceeds a phyllochron. Give °C·day."
            )
        waits = self.tillers.latency if self.buds else 0
        least = COORDINATION * self.phyllochron + self.plastochron * (self.seed_phytomers == 0)
        spare = min(self.tillers.delay, default=0) * min(self.phyllochron, self.late_phyllochron)
        least += max(waits * self.plastochron - spare, 0)
        if self.first_collar < least:
            raise InputError(
                f"first_collar is {self.first_collar:g}, so a leaf would extend before it is "
                f"formed. Give {least:g} or more, or shorten the phyllochron or tillers.latency."
            )


def _require_same_length(section: Section, title: str, first: str, *others: str) -> None:
    for name in others:
        if (count := len(getattr(section, name))) != (needed := len(getattr(section, first))):
            raise InputError(
                f"{title}.{name} has {count} entries, and {title}.{first} has {needed}. "
                "Give as many in each."
            )
