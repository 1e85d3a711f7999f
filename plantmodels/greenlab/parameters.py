"""GreenLab's parameters, in grams and growth cycles. The presets say where each value is from.

The defaults here are a bare frame: one stem that makes one phytomer a cycle.
"""

from typing import Annotated

from msgspec import Meta, Struct

from lightcanopy.errors import InputError

MOST_AGES = 5
MOST_CYCLES = 1000
ORGANS = ("blade", "petiole", "internode", "fruit", "flower")
BLADE, PETIOLE, INTERNODE, FRUIT, FLOWER = range(len(ORGANS))
ZONES = ("bare", *(f"zone{age}" for age in range(MOST_AGES, 0, -1)))
"""From a growth unit's base to its tip, where the most vigorous branches are (Fig. 1)."""

Number = Annotated[float, Meta(ge=-1e6, le=1e6)]
Amount = Annotated[float, Meta(ge=0, le=1e6)]
Positive = Annotated[float, Meta(gt=0, le=1e6)]
Shape = Annotated[float, Meta(gt=0, le=50)]
Angle = Annotated[float, Meta(ge=0, le=360)]
Cycle = Annotated[int, Meta(ge=1, le=MOST_CYCLES)]
Wait = Annotated[int, Meta(ge=0, le=MOST_CYCLES)]
AgeNumber = Annotated[int, Meta(ge=1, le=MOST_AGES)]


class Organ(Struct, frozen=True, kw_only=True):
    """The sink of one kind of organ (equation A.5)."""

    sink: Amount = 0
    """M, at the curve's peak."""
    a: Shape = 1
    b: Shape = 1
    expansion: Annotated[int, Meta(ge=1, le=100)] = 1
    """T, the cycles for which it grows."""


class VitalOrgan(Organ, frozen=True, kw_only=True):
    """One that every phytomer has."""

    sink: Positive = 1


class Zone(Struct, frozen=True, kw_only=True):
    """The phytomers of a growth unit whose buds have one physiological age."""

    beta: Number = 0
    beta_slope: Amount = 0
    """Equation 8: how many there are."""
    buds: Annotated[int, Meta(ge=1, le=20)] = 1
    """m_PB, the potential buds on each."""
    alpha: Number = 0
    alpha_slope: Amount = 0
    """Equation 5: how many buds of the whole zone become active."""


class Bare(Struct, frozen=True, kw_only=True):
    """The phytomers without buds (equation 8)."""

    beta: Number = 0
    beta_slope: Amount = 0


class Age(Struct, frozen=True, kw_only=True):
    """The axes of one physiological age."""

    bud_sink: Amount = 0
    """p_B. With 0 it is the sinks that the bud's organs will have in their first cycle."""
    leaf_sink: Positive = 1
    internode_sink: Positive = 1
    """Factors on the sinks of blades and petioles, and of internodes."""
    gamma: Number = MOST_CYCLES
    gamma_slope: Amount = 0
    """Equation 7: the life span."""
    delta: Number = 0
    delta_slope: Amount = 0
    """Equation 9: the fruits in a growth unit."""
    sigma: Positive = 25
    rho: Annotated[float, Meta(ge=-1, le=1)] = 0
    """Equation 4, in cm."""
    bare: Bare = Bare()
    zone1: Zone = Zone()
    zone2: Zone = Zone()
    zone3: Zone = Zone()
    zone4: Zone = Zone()
    zone5: Zone = Zone()

    # For drawing, in degrees.
    branch_angle: Angle = 45
    phyllotaxis: Angle = 137.5
    tropism: Annotated[float, Meta(ge=-0.9, le=0.9)] = 0
    """The pull upwards on each growth unit, beside 1 for the direction of the one before."""


class Pruning(Struct, frozen=True, kw_only=True):
    """Cuts, made once a cycle's growth units have appeared."""

    apex_cycles: tuple[Cycle, ...] = ()
    apex_ages: tuple[AgeNumber, ...] = (1,)
    """In those cycles every axis of these physiological ages loses its terminal bud."""
    branch_cycles: tuple[Cycle, ...] = ()
    branch_share: Annotated[float, Meta(ge=0, le=1)] = 0.5
    """In those cycles this share of the trunk's growth units, from the base, lose all branches."""


class Form(Struct, frozen=True, kw_only=True):
    """What only drawing and traced light depend on. Angles are in degrees."""

    blade_width: Positive = 0.6
    """Over its length."""
    blade_segments: Annotated[int, Meta(ge=2, le=50)] = 2
    leaf_angle: Angle = 60
    """From the axis."""
    leaf_droop: Angle = 0
    leaf_twist: Angle = 0
    """Both from a blade's base to its tip."""
    petiole_length: Positive = 0.3
    """Over the blade's."""
    sheath: bool = False
    """Whether the petiole runs up the stem, as in grasses."""
    fruit_length: Positive = 1
    """Over its width."""
    fruit_angle: Angle = 160
    """From the vertical."""
    dead_leaves_stay: Wait = 0
    dead_branches_stay: Wait = 1


class Parameters(Struct, frozen=True, kw_only=True):
    """The parameters of GreenLab. Times are in growth cycles, and masses in g."""

    cycles: Cycle = 20
    """The number of cycles that a run lasts by default."""
    feedback: bool = True
    fixed_ratio: Amount = 1
    """What equations 5 and 7 to 9 take for Q/D when `feedback` is off."""

    # Equation 2.
    e_par: Annotated[float, Meta(ge=0, le=50)] = 1
    """The factor for light in equation 2. A sky of PAR 500 is 1."""
    mu: Positive = 1000
    """The coefficient of production in equation 2, in g/m² for an `e_par` of 1."""
    sp: Positive = 1
    """The area Sp of equation 2, in m²."""
    kappa: Annotated[float, Meta(gt=0, le=10)] = 0.7
    seed_mass: Positive = 1
    blade_mass_per_area: Annotated[float, Meta(ge=1, le=1e6)] = 80
    """The mass of blades per unit area, in g/m²."""
    blade_life: Cycle = 1

    blade: VitalOrgan = VitalOrgan()
    petiole: Organ = Organ()
    internode: VitalOrgan = VitalOrgan()
    fruit: Organ = Organ()
    flower: Organ = Organ()
    root_sink: Amount = 0
    root_sink_per_leaf: Amount = 0
    cambium_sink: Amount = 0
    """The cambium's sink strength per metre of pipe between an active leaf and the ground."""
    tissue_density: Annotated[float, Meta(gt=0, le=10)] = 1
    """The density of tissue, in g/cm³."""

    leaves_per_phytomer: Annotated[int, Meta(ge=1, le=100)] = 1
    fruits_per_phytomer: Annotated[int, Meta(ge=1, le=100)] = 1
    """The most fruits that a phytomer can bear."""
    fruit_life: Cycle = 1
    """The cycles for which fruits and flowers hang, if that is longer than they grow."""
    fruit_cycles: tuple[Cycle, ...] = ()
    """The cycles whose growth units can bear fruit. If none are given, all can."""
    flower_cycles: tuple[Cycle, ...] = ()
    """The cycles whose growth units end in a flower."""
    short_internodes: Wait = 0
    short_internode_sink: Positive = 0.1
    """The factor on the sink of internodes formed in the first `short_internodes` cycles."""

    ages: AgeNumber = 1
    """The number of physiological ages, P_m."""
    age1: Age = Age()
    age2: Age = Age()
    age3: Age = Age()
    age4: Age = Age()
    age5: Age = Age()

    pruning: Pruning = Pruning()
    form: Form = Form()
    variability: Annotated[float, Meta(ge=0, le=1)] = 0.15
    """The standard deviation of the directions of branches and leaves, in radians."""

    @property
    def by_age(self) -> tuple[Age, ...]:
        """The parameters of each physiological age that is in use, from the first."""
        return (self.age1, self.age2, self.age3, self.age4, self.age5)[: self.ages]

    @property
    def organs(self) -> tuple[Organ, ...]:
        """The parameters of the blade, petiole, internode, fruit and flower, in that order."""
        return self.blade, self.petiole, self.internode, self.fruit, self.flower

    def __post_init__(self) -> None:
        if self.blade.expansion > self.blade_life:
            raise InputError(
                f"blade.expansion is {self.blade.expansion}, so blades would grow after their "
                f"death: blade_life is {self.blade_life}."
            )
        if self.pruning.apex_cycles and max(self.pruning.apex_ages, default=9) > self.ages:
            raise InputError(
                f"pruning.apex_ages is {list(self.pruning.apex_ages)}. Give physiological ages "
                f"from 1 to {self.ages}."
            )
        for own, age in enumerate(self.by_age, 1):
            for borne in range(1, MOST_AGES + 1):
                zone = getattr(age, f"zone{borne}")
                if (zone.beta >= 1 or zone.beta_slope) and not own <= borne <= self.ages:
                    raise InputError(
                        f"age{own}.zone{borne} has phytomers, but an axis of physiological age "
                        f"{own} can only bear ages {own} to {self.ages}. Set its beta and "
                        "beta_slope to 0, or change ages."
                    )
