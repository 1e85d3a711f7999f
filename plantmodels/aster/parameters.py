"""The aster's parameters. Lengths without a unit are in that of the paper's LONG."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from lightcanopy.errors import InputError

Positive = Annotated[float, Meta(gt=0, le=1000)]
Amount = Annotated[float, Meta(ge=0, le=1000)]
Angle = Annotated[float, Meta(ge=0, le=180)]
Hours = Annotated[float, Meta(ge=0, le=24)]
Iterations = Annotated[int, Meta(ge=0, le=1000)]


class Parameters(Struct, frozen=True, kw_only=True):
    """The parameters of the New England aster. Rules are numbered as in the paper."""

    # From the paper: its rules, "The drawing program" and "Results".
    first_length: Positive = 0.9
    """The length L of the starting internode."""
    internode_ratio: Annotated[float, Meta(gt=0, le=1)] = 0.9
    """The length of a new internode over that of the one before it (rules 8 and 12)."""
    full_grown: Annotated[int, Meta(ge=1, le=10)] = 6
    """The F at which an internode stops (rules 1 and 4)."""
    damping: Amount = 0.15
    """The coefficient of t² in the growth function t - 0.15 t² (rules 3 and 6)."""
    branch_factor: Annotated[float, Meta(ge=0, le=10)] = 2
    """The most by which a branch's K exceeds its mother's (rule 15)."""
    vigour_per_stage: Positive = 10
    """The divisor of F K (rules 10 to 12)."""
    flower_stage: Positive = 4
    fruit_stage: Positive = 10
    floral_branching: bool = False
    """True drops rule 13, which the paper keeps only to hold the plant small."""
    switch_iteration: Iterations | None = None
    """The last vegetative iteration. Without it the day length decides, or else it is 35."""
    floral_iterations: Iterations = 10
    """The number of iterations from the switch to the end of a run."""
    diagram_angle_1: Angle = 70
    diagram_angle_2: Angle = 30
    diagram_angle_3: Angle = 20

    # Our assumptions. The paper names short days as the signal, and gives no figure.
    critical_day_length: Hours = 14
    day_length: Hours | None = None
    """The hours of daylight in the first iteration. It takes the place of the weather's."""
    day_length_change: Annotated[float, Meta(ge=-24, le=24)] = 0
    """The change in day length, in hours per iteration."""
    degree_days: Positive = 60
    """The length of an iteration in °C·day above 0 °C, for following weather."""

    # Our assumptions. The paper gives no unit of length, and leaves out leaves and phyllotaxis.
    form: Literal["3d", "diagram"] = "3d"
    unit_mm: Positive = 1
    phyllotaxis: Annotated[float, Meta(ge=0, le=360)] = 137.5
    branch_angle: Angle = 55
    leaf_angle: Angle = 65
    leaf_length_mm: Amount = 125
    """The length of the leaf on an internode that is 100 mm long."""
    leaf_exponent: Annotated[float, Meta(ge=0, le=2)] = 0.65
    """A leaf's length goes as this power of its internode's."""
    leaf_width: Annotated[float, Meta(gt=0, le=2)] = 0.22
    """A leaf's width as a share of its length."""
    stem_mm2_per_leaf_cm2: Amount = 0.02
    peduncle_mm: Amount = 40
    head_diameter_mm: Amount = 35
    variability: Annotated[float, Meta(ge=0, le=1)] = 0.15
    """The standard deviation over the mean, in the 3D form alone. The paper has no randomness."""

    def __post_init__(self) -> None:
        if self.flower_stage >= self.fruit_stage:
            raise InputError(
                f"flower_stage is {self.flower_stage:g}, and must be below fruit_stage, "
                f"which is {self.fruit_stage:g}."
            )
        if self.damping >= (most := (1 + self.full_grown) / self.full_grown**2):
            raise InputError(
                f"damping is {self.damping:g}, which would shrink internodes to nothing. With "
                f"full_grown={self.full_grown}, give less than {most:.4g}."
            )
        if self.switch_iteration is not None and self.day_length is not None:
            raise InputError("switch_iteration and day_length both set the switch. Give one.")
        if self.day_length_change and self.day_length is None:
            raise InputError("day_length_change needs day_length, the hours to start from.")
