"""The parameters of rice. cultivars/koshihikari.toml has the same values, and the source of each.

Short names are the paper's symbols.
"""

from typing import Annotated

from msgspec import Meta, field

from lightcanopy.errors import InputError
from plantmodels.grass import parameters as grass
from plantmodels.grass.parameters import (
    Amount,
    Angle,
    Number,
    Positive,
    Section,
    Share,
    Tilt,
)

Rank = Annotated[int, Meta(ge=1, le=20)]
Stage = Annotated[float, Meta(ge=1, le=2)]
Days = Annotated[float, Meta(ge=1, le=1e6)]


class Phase(Section, frozen=True, kw_only=True):
    """Equations 6 and 7."""

    g: Days
    a: Amount = 0.365
    t_h: Number = 17.8
    b: Amount = 0.566


class Phenology(Section, frozen=True, kw_only=True):
    """Equations 2 to 7."""

    emergence: Amount = 50
    """°C·day from sowing to the first leaf."""
    l_c: Amount = 16
    sensitive_from: Share = 0.3538
    sensitive_until: Stage = 2
    a_3: Share = 0.001284
    t_c: Number = 6.4
    vegetative: Phase = Phase(g=33.345)
    reproductive: Phase = Phase(g=17.955)


class Leaves(Section, frozen=True, kw_only=True):
    """Equations 8 and 9."""

    g_l: Days = 3
    a_l: Amount = 0.25
    t_l: Number = 18
    b_l: Amount = 10
    d_vl: Number = 0.8
    c_l: Share = 0.5
    d_l: Positive = 8
    e_l: Positive = 0.8
    after_initiation: Annotated[float, Meta(ge=3, le=10)] = 3.5


class Blades(Section, frozen=True, kw_only=True):
    l_max_mm: Positive = 428
    n_max: Amount = 10.8
    d: Positive = 3.84
    tiller_l_max_mm: tuple[Number, Number] = (489, -29.1)
    tiller_d: tuple[Number, Number] = (3.44, -0.23)
    tiller_n_max: Amount = 11
    last_distinct_tiller: Rank = 8
    """Later primary tillers have its sizes."""
    higher_orders_like: Rank = 6

    w_p_mm: Positive = 12.5
    main_width: tuple[Number, Amount, Positive] = (16.19, 0.0424, 10.96)
    tiller_width: tuple[Number, Amount, Positive] = (-1.79, 0.00752, 0.0934)
    flag_width: tuple[Number, Amount, Positive] = (-4.14, 0.0152, 0.00647)
    outline: tuple[Share, Annotated[float, Meta(ge=0.05, le=0.95)]] = (0.5, 0.5)
    """The relative width at the collar, and the share of the length at which it is widest."""
    flag_outline: tuple[Share, Annotated[float, Meta(ge=0.05, le=0.95)]] = (0.6, 0.35)

    steepness: Positive = 0.2
    duration: Positive = 50
    late_duration: Positive = 120

    main_angles: tuple[Tilt, Tilt] = (40, 15)
    """Theta 01 of an axis's first leaf, and of leaves from `upright_from` on."""
    primary_angles: tuple[Tilt, Tilt] = (75, 12)
    secondary_angles: tuple[Tilt, Tilt] = (60, 15)
    upright_from: Rank = 11
    tip_angle: tuple[Tilt, Amount] = (81.7, 0.0379)
    azimuth_sd: Angle = 15

    green_life: Amount = 550
    late_green_life: Amount = 850
    yellowing: Positive = 150

    def __post_init__(self) -> None:
        for name in ("tiller_l_max_mm", "tiller_d"):
            constant, slope = getattr(self, name)
            for node in (1, self.last_distinct_tiller, self.higher_orders_like):
                if constant + slope * node <= 0:
                    raise InputError(
                        f"blades.{name} gives {constant + slope * node:g} for the tiller at node "
                        f"{node}. Give a constant and a slope that keep it above 0."
                    )


class Stems(Section, frozen=True, kw_only=True):
    sheath_mm: tuple[Positive, Amount] = (41.4, 0.393)
    sheath_radius: Positive = 0.2
    """Over its blade's width."""
    total_mm: Amount = 600
    share: tuple[Amount, Annotated[float, Meta(ge=0, le=10)]] = (0.051, 1.62)
    b: Positive = 0.031
    last_b: Positive = 0.048
    last_starts: Stage = 1.8


class Tillers(Section, frozen=True, kw_only=True):
    highest_order: Annotated[int, Meta(ge=0, le=3)] = 3
    first_node: Rank = 2
    """Of the main stem."""
    last_leaf: Rank = 16
    """No tiller appears after this leaf of the main stem, however late the panicle."""
    a_till: Tilt = 3.5
    azimuth_sd: Angle = 25
    knee_cm: Amount = 8
    straightening: Share = 0.6


class Panicle(Section, frozen=True, kw_only=True):
    length_mm: Positive = 190
    branches: Annotated[
        tuple[Annotated[int, Meta(ge=1, le=30)], ...], Meta(min_length=1, max_length=3)
    ] = (9, 7)
    """p2max for each order of the rachis, so that their number is p1max."""
    spikelet_mm: tuple[Positive, Positive] = (7.5, 4)
    ripe_at: Annotated[float, Meta(ge=2, le=3)] = 2.6


class Shade(grass.Shade, frozen=True, kw_only=True):
    r_fr: Amount = 0.55


class Parameters(Section, frozen=True, kw_only=True):
    """The parameters of rice. Times are in °C·day above `base_temperature`."""

    variability: Share = 1
    base_temperature: Annotated[float, Meta(ge=-20, le=40)] = 10
    phenology: Phenology = field(default_factory=Phenology)
    leaves: Leaves = field(default_factory=Leaves)
    blades: Blades = field(default_factory=Blades)
    stems: Stems = field(default_factory=Stems)
    tillers: Tillers = field(default_factory=Tillers)
    panicle: Panicle = field(default_factory=Panicle)
    shade: Shade = field(default_factory=Shade)
