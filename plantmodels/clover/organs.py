"""The clover's modules. `t` is an age in phyllochrons; the paper's letter is in each docstring."""

from plantmodels.lsystem import Located, Module, Sensor


class OnAxis(Module):
    axis: int
    """The key of the bud that the axis came from; 0 for the main one."""
    order: int
    position: int
    base: int
    """The position of the phytomer that bears the axis; -1 for the main one."""


class Lit(Module):
    """The light that a module responded to."""

    par: float
    r_fr: float


class Apex(OnAxis):
    """A. Its `t` is the time since its last phytomer, and its `position` that of its next."""

    t: float


class Phytomer(OnAxis, Lit):
    """M."""

    t: float


class Internode(OnAxis, Lit):
    """I."""

    t: float
    final_cm: float
    turn: float


class Leaf(OnAxis, Lit, Located):
    """K. It is located at the tip of its petiole."""

    t: float
    size: float
    """Relative to what its light would give."""
    angle: float
    """The final beta 1, positive to the left."""
    growing: bool = False
    lag: float = 0
    """How long it waited for light."""
    final_petiole_cm: float = 0
    tropism: float = 0


class Bud(OnAxis):
    """B."""

    t: float
    angle: float
    """Beta 2, positive to the left."""
    slowness: float
    """Its delay, relative to what its light would give."""
    delay: float
    released: bool = False
    """Whether it has had the light to become an apex."""


class ApexSensor(Sensor):
    """?E, after an apex."""


class LeafSensor(Sensor):
    """?E, after a leaf: first that of the petiole's tip, then that of the lamina."""
