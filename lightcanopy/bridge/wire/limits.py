"""What a server accepts. docs/guides/bridge.md states each of these."""

from dataclasses import dataclass

from lightcanopy.errors import InputError

HELLO_BYTES = 1 << 16
"""Of any message before the welcome, so that a stranger can make the server hold little."""
FIELD_BYTES = 1 << 20
"""Of a field that is no array."""
LISTED_VALUES = 10_000_000
"""Of an array that is written as lists, each of whose values becomes a Python object."""
NESTING = 8
ENTRIES = {"meshes": 10_000, "materials": 1_000, "lights": 1_000}


@dataclass(frozen=True, kw_only=True)
class Limits:
    message_bytes: int = 256 << 20
    clients: int = 256
    triangles: int = 20_000_000
    """Of all clients together, as are the vertices."""
    vertices: int = 60_000_000
    meshes: int = ENTRIES["meshes"]
    sensors: int = 5_000_000
    rays: int = 1_000_000_000
    """In one client's step: for all its sensors, and again for absorbed light."""


_ANY = 2**63
UNLIMITED = Limits(triangles=_ANY, vertices=_ANY, meshes=_ANY, sensors=_ANY, rays=_ANY)
"""For a model in the same process, which can harm only itself."""


def require_at_most(count: int, most: int, field: str, things: str, cure: str = "") -> None:
    if count > most:
        raise InputError(
            f"{field}: {count:,} {things} are over the limit of {most:,}. {cure}".strip()
        )


def rows_of(array: object) -> int:
    """The length of an array or a list, without reading or copying it."""
    try:
        return len(array)  # type: ignore[arg-type]
    except TypeError:
        return 0
