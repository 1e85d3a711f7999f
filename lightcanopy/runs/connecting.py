"""Give a run's plants their light, in this process or from a server."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from msgspec.structs import replace

from lightcanopy.bridge.client import Client
from lightcanopy.bridge.messages import Error, Hello, Reply, Request, Step, StepLight
from lightcanopy.bridge.server.shared_scene import Settings, SharedScene
from lightcanopy.bridge.server.sharing import SharedCanopy
from lightcanopy.errors import InputError
from lightcanopy.runs.setup.plan import Plan
from lightcanopy.scene.material import CLOVER_LEAF
from lightcanopy.scene.scene import Scene

_END_OF_TIME = 1e300


@contextmanager
def light_for(plan: Plan) -> Iterator[Sequence["Link"]]:
    """A link for each member. Leaving frees any thread that still waits on one."""
    if (address := plan.settings.get("connect")) is not None:
        with Client(address) as client:
            yield [Link(client.send, plan, 0)]
        return
    scene = Scene(bands=plan.bands, tile=plan.layout.tile)
    shared_scene = SharedScene(
        [], scene=scene, material=CLOVER_LEAF, settings=Settings(), backend="auto"
    )
    canopy = SharedCanopy(shared_scene, len(plan.members))
    try:
        yield [Link(partial(canopy.send, index), plan, index) for index in range(len(plan.members))]
    finally:
        canopy.close()


class Link:
    """A connection that adds the run's settings, clock and lights to a species' messages."""

    def __init__(self, send: Callable[[Request], Reply | None], plan: Plan, member: int) -> None:
        self._send, self._plan, self._member = send, plan, member
        self._leaf, self._greeted = plan.leaf(member), False
        self._alone = len(plan.members) == 1 and "connect" not in plan.settings
        self._lights: list[StepLight] | None = None
        self.step = 0
        """The place in the member's calendar that its next message belongs to."""

    def send(self, message: Request) -> Reply | None:
        plan, member = self._plan, self._member
        if isinstance(message, Hello):
            rays = {name: plan.settings.get(name) for name in ("rays", "total_rays", "seed")}
            rays["total_rays"] = rays["total_rays"] or message.total_rays  # the species' own
            name = plan.members[member].name if plan.mixed else message.name
            message = replace(message, name=name, fixed=plan.settings["light"] == "fixed", **rays)
            self._greeted = True
        elif isinstance(message, Step):
            if message.materials is None and self._leaf is not None:
                message = replace(message, materials=[self._leaf])
            time, lights = plan.calendars[member].time[self.step], plan.lights(member, self.step)
            # Where another model could have changed the sky, every step says what it should be.
            known = self._alone and repr(lights) == repr(self._lights)
            message = replace(message, time=float(time), lights=None if known else lights)
            self._leaf, self._lights = None, lights
        return self._send(message)

    def stand_aside(self) -> None:
        """Keep the plants in a mixture's canopy until the other members have finished too."""
        if not self._greeted:
            self.send(Hello())
        if isinstance(reply := self._send(Step(time=_END_OF_TIME)), Error):
            raise InputError(reply.message)
