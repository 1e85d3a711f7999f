"""What a plant model and the light say to each other.

A model sends `Hello` and gets `Welcome`; sends a `Step` and gets `Light`, as often as it likes; and
ends with `Bye`. A bad message gets `Error`, and changes nothing.

The wire formats and the JSON Schema are derived from these classes.
"""

from collections.abc import Sequence
from typing import Annotated, Any, Protocol, TypeAlias

from msgspec import Meta, Struct

from lightcanopy.spectra.par import par_index

__all__ = [
    "Absorbed",
    "Bye",
    "Connection",
    "Error",
    "Hello",
    "Light",
    "Step",
    "StepLight",
    "StepMaterial",
    "StepMesh",
    "StepSensors",
    "Welcome",
]

PROTOCOL = 1

Array: TypeAlias = Annotated[Any, Meta(extra_json_schema={"$ref": "#/$defs/Array"})]
"""A numpy array, nested lists, or one number."""

Labels: TypeAlias = Annotated[Any, Meta(extra_json_schema={"$ref": "#/$defs/Labels"})]
"""Whole numbers or names: one, or a flat array of them."""

Name: TypeAlias = Annotated[str, Meta(max_length=256)]

ByBand: TypeAlias = float | Sequence[float] | dict[str, float]


class _Message(
    Struct, tag_field="type", tag=str.lower, frozen=True, eq=False, forbid_unknown_fields=True
):
    pass


class _Part(Struct, frozen=True, eq=False, forbid_unknown_fields=True, omit_defaults=True):
    pass


class Hello(_Message, frozen=True, kw_only=True):
    """The first message. Settings that it leaves out are those of the canopy."""

    protocol: int = PROTOCOL
    name: Name = ""
    token: Name | None = None
    seed: int | None = None
    rays: int | None = None
    """The number of paths per sensor."""
    total_rays: int | None = None
    """The number of paths per step for absorbed light, over the whole canopy."""
    fixed: bool | None = None
    """Whether to get the light above the canopy, whatever the shade."""


class Welcome(_Message, frozen=True, kw_only=True):
    """The reply to `Hello`."""

    protocol: int = PROTOCOL
    bands: tuple[str, ...]
    """The names of the bands, in the order of the replies' columns."""

    @property
    def par_index(self) -> int | None:
        """The place in `bands` of the one that stands for PAR, if any does."""
        return par_index(self.bands)


class StepSensors(Struct, kw_only=True, frozen=True, eq=False, forbid_unknown_fields=True):
    """Sensors to be read in one step. The fields are those of `lightcanopy.Sensors`."""

    position: Array
    normal: Array = (0, 0, 1)
    exponent: Array = 1
    area: Array = 2e-6
    key: Array = None


class StepMaterial(_Part, frozen=True, kw_only=True):
    """The optics of a surface. The fields are those of `lightcanopy.Material`."""

    reflectance: ByBand
    transmittance: ByBand = 0
    transmission: Name = "direct"
    back: "StepMaterial | None" = None


class StepLight(_Part, frozen=True, kw_only=True):
    """A "sun", a "sky" or "directions", with the keys that it has in a scene file."""

    type: Name
    irradiance: ByBand | None = None
    par: float | None = None
    r_fr: float | None = None
    elevation: float | Sequence[float] | None = None
    azimuth: float | Sequence[float] | None = None
    weight: float | Sequence[float] | None = None
    model: Name | None = None
    sun_elevation: float | None = None
    sun_azimuth: float | None = None
    clearness: float | None = None
    brightness: float | None = None


class StepMesh(_Part, frozen=True, kw_only=True):
    """A change to one named piece of the plant. The arrays work as those of a `Step` do."""

    name: Name
    vertices: Array = None
    faces: Array = None
    organ: Labels = None
    material: Array = None
    at: Array = None
    """Its instances: offsets with shape (instances, 3), or 4 x 4 transforms as rows of 16."""


class Step(_Message, frozen=True, kw_only=True, omit_defaults=True):
    """The plant at one time. Arrays replace its geometry, empty ones clear it, None keeps it."""

    time: float
    """The time in the model's own unit. It goes into the seed, so no two steps reuse their rays."""
    vertices: Array = None
    """The coordinates of the corners in metres, with shape (vertices, 3)."""
    faces: Array = None
    """Indices into `vertices`, counted from 0, with shape (triangles, 3)."""
    organ: Labels = None
    """An organ label for each face, or one for all."""
    material: Array = None
    """An index into `materials` for each face, or one for all."""
    meshes: Sequence[StepMesh] | None = None
    """The named pieces that have changed. The others are kept."""
    materials: Sequence[StepMaterial] | None = None
    lights: Sequence[StepLight] | None = None
    """The lights from this time on, for all models. In Python, a `Sun` or a `Sky` serves too."""
    sensors: StepSensors | None = None
    absorb: bool = False
    """Whether to ask for the light that each organ absorbs."""


class Absorbed(_Part, frozen=True, kw_only=True):
    """The light of each organ, in rows, by band and as a mean per square metre of one side."""

    organ: Labels
    area: Array
    """The area of one side of each organ, in m²."""
    value: Array
    """The light absorbed, with shape (organs, bands). `stderr` is its standard error."""
    stderr: Array
    front: Array
    """The light that falls on the front. `back` is the same for the other side."""
    back: Array


class Light(_Message, frozen=True, kw_only=True, omit_defaults=True):
    """The reply to a `Step`."""

    time: float
    value: Array
    """The readings, with shape (sensors, bands). The bands are in the order of `Welcome.bands`."""
    stderr: Array
    """The standard error of `value`."""
    absorbed: Absorbed | None = None
    warnings: tuple[str, ...] = ()
    """A server's warnings. In the model's own process they come as Python's warnings instead."""


class Bye(_Message, frozen=True):
    """The last message. The model's plants leave the canopy."""


class Error(_Message, frozen=True, kw_only=True, omit_defaults=True):
    """The reply to a message that changed nothing."""

    message: str
    lost: tuple[str, ...] = ()
    """The names of other models that died or hung, if that is the cause."""


Request: TypeAlias = Hello | Step | Bye
Reply: TypeAlias = Welcome | Light | Error


class Connection(Protocol):
    """Anything that answers a model's messages."""

    def send(self, message: Hello | Step | Bye) -> Welcome | Light | Error | None:
        """Send a message, and return the reply. `Bye` has none."""
