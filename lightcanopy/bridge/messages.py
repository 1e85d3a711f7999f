"""What a plant model and the light say to each other.

A model sends `Hello` and gets `Welcome`; sends a `Step` and gets `Light`, as often as it likes; and
ends with `Bye`. A bad message gets `Error`, and changes nothing.
"""

from typing import Any, Protocol, TypeAlias

from msgspec import Struct

__all__ = [
    "Bye",
    "Connection",
    "Error",
    "Hello",
    "Light",
    "Step",
    "StepSensors",
    "Welcome",
]

PROTOCOL = 1

Array: TypeAlias = Any
"""A numpy array, or nested lists."""


class _Message(
    Struct, tag_field="type", tag=str.lower, frozen=True, eq=False, forbid_unknown_fields=True
):
    pass


class Hello(_Message, frozen=True, kw_only=True):
    protocol: int = PROTOCOL
    name: str = ""


class Welcome(_Message, frozen=True, kw_only=True):
    protocol: int = PROTOCOL
    bands: tuple[str, ...]


class StepSensors(Struct, kw_only=True, frozen=True, eq=False, forbid_unknown_fields=True):
    """Sensors to be read in one step. The fields are those of `lightcanopy.Sensors`."""

    position: Array
    normal: Array = (0, 0, 1)
    exponent: Array = 1
    area: Array = 2e-6
    key: Array = None


class Step(_Message, frozen=True, kw_only=True):
    """The plant at one time. Arrays replace its geometry, empty ones clear it, None keeps it."""

    time: float
    """In the model's own unit. It goes into the seed, so that no two steps reuse their rays."""
    vertices: Array = None
    faces: Array = None
    sensors: StepSensors | None = None


class Light(_Message, frozen=True, kw_only=True):
    time: float
    value: Array
    """(sensors, bands), in the order of `Welcome.bands`."""
    stderr: Array


class Bye(_Message, frozen=True):
    pass


class Error(_Message, frozen=True, kw_only=True):
    message: str


class Connection(Protocol):
    """Anything that answers a model's messages."""

    def send(self, message: Hello | Step | Bye) -> Welcome | Light | Error | None:
        """The reply. `Bye` has none."""
