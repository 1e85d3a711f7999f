"""The clover's parameters. Ages are in phyllochrons since a phytomer's initiation."""

from typing import Annotated

from msgspec import Meta, Struct

from lightcanopy.errors import InputError

Amount = Annotated[float, Meta(ge=0, le=1e6)]
Positive = Annotated[float, Meta(gt=0, le=1e6)]

HIDDEN = 6
"""Phytomers in a stolon's tip."""

_ORDERED = [
    ("internode_start", "internode_end"),
    ("lamina_start", "lamina_end"),
    ("petiole_start", "petiole_end"),
    ("emergence", "leaf_angle_end"),
    ("unfolding_start", "lamina_end"),
    ("emergence", "senescence"),
    ("par_low", "par_high"),
    ("r_fr_low", "r_fr_high"),
]


class Parameters(Struct, frozen=True, kw_only=True):
    """The parameters of white clover. Ages are in phyllochrons, and angles in degrees."""

    # From the paper: Table 1, and the text of "The plant model".
    dt: Annotated[float, Meta(ge=0.001, le=0.25)] = 0.1
    internode_start: Amount = 4.7
    internode_end: Amount = 8.2
    lamina_start: Annotated[float, Meta(gt=HIDDEN - 1, le=1e6)] = 5.5
    lamina_end: Amount = 9.5
    petiole_start: Amount = 5.8
    petiole_end: Amount = 10.2
    emergence: Amount = 6.6
    leaf_angle_end: Amount = 9
    senescence: Amount = 17.6
    first_leaf_angle: Amount = 5
    leaf_angle: Amount = 60
    branch_angle: Amount = 44.8
    branch_angle_sd: Amount = 2.9
    zigzag: Amount = 5
    zigzag_sd: Amount = 4
    death_delay: Amount = 3
    """How long an apex, a bud or a leaf primordium waits for light."""
    blue_min: Amount = 30
    """The light that each of them waits for, as PAR in µmol/m²/s."""
    first_leaves: Amount = 0.8
    """The relative size of an axis's first two leaves."""
    leaf_area_per_petiole_cm: Amount = 1.39
    sensor_exponent: Amount = 20
    apex_sensor_elevation: Annotated[float, Meta(ge=-90, le=90)] = 35
    variability: Annotated[float, Meta(ge=0, le=1)] = 0.15
    """The standard deviation over the mean. `branch_angle_sd` and `zigzag_sd` scale with it."""

    # The light that the paper's treatments span. Its polynomials are absurd outside it.
    par_low: Amount = 30
    par_high: Amount = 500
    r_fr_low: Amount = 0.01
    r_fr_high: Amount = 2.3

    # Our assumptions, where the paper gives no figure.
    petiole_segments: Annotated[int, Meta(ge=1, le=100)] = 6
    stolon_radius_mm: Positive = 1.1
    petiole_radius_mm: Positive = 0.6
    leaflet_width: Positive = 0.85
    """A leaflet's width as a share of its length."""
    unfolding_start: Amount = 7.6
    phyllochron_degree_days: Positive = 90
    """A phyllochron in °C·day above 0 °C. It matters only with weather, or in a mixture."""

    def __post_init__(self) -> None:
        for first, second in _ORDERED:
            if not getattr(self, first) < getattr(self, second):
                raise InputError(
                    f"{first} is {getattr(self, first):g}, and must be below {second}, "
                    f"which is {getattr(self, second):g}."
                )
