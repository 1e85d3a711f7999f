"""Give a stand its light, in this process or from a server."""

from collections.abc import Iterator
from contextlib import contextmanager

from msgspec.structs import replace

from lightcanopy.bridge.canopy import Canopy
from lightcanopy.bridge.client import Client
from lightcanopy.bridge.messages import Connection, Hello, Reply, Request, Step, StepLight
from lightcanopy.lights import Sky


@contextmanager
def light_for(
    address: str | None, sky: dict[str, float] | None, rays: int, seed: int, fixed: bool
) -> Iterator[Connection]:
    """With no `sky`, a server keeps its own lights."""
    if address is None:
        yield Canopy([] if sky is None else Sky(sky), rays=rays, seed=seed, fixed=fixed)
        return
    lights = None if sky is None else [StepLight(type="sky", irradiance=sky)]
    with Client(address) as client:
        yield _WithSettings(client, lights=lights, rays=rays, seed=seed, fixed=fixed)


class _WithSettings:
    """A connection that adds to a stand's messages what a `Canopy` would have been made with."""

    def __init__(
        self, connection: Connection, *, lights: list[StepLight] | None, **settings: object
    ) -> None:
        self._connection, self._lights, self._settings = connection, lights, settings

    def send(self, message: Request) -> Reply | None:
        if isinstance(message, Hello):
            message = replace(message, **self._settings)
        elif isinstance(message, Step):
            # In every step, so that another model's sky never silently becomes ours.
            message = replace(message, lights=self._lights)
        return self._connection.send(message)
