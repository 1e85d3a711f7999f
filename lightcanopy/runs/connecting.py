"""Give a run's plants their light, in this process or from a server."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack

from msgspec.structs import replace

from lightcanopy.bridge.client import Client
from lightcanopy.bridge.conversions import lights_of
from lightcanopy.bridge.messages import Hello, Reply, Request, Step, StepLight, Welcome
from lightcanopy.bridge.server.plants import Plants
from lightcanopy.bridge.server.shared_scene import Settings, SharedScene
from lightcanopy.bridge.server.sharing import SharedCanopy
from lightcanopy.errors import InputError
from lightcanopy.runs.setup.plan import Plan
from lightcanopy.scene.lights import Sky
from lightcanopy.scene.material import CLOVER_LEAF
from lightcanopy.scene.scene import Scene


class Connections:
    """All the members' light. A server is reached only when a step needs it."""

    def __init__(self, plan: Plan) -> None:
        scene = plan.surroundings.scene() if plan.surroundings else Scene(bands=plan.bands)
        scene.tile = plan.layout.tile
        self.canopy = _canopy(plan, scene)
        self.bands = plan.bands
        self.sent: list[StepLight] | None = None
        self._address = plan.settings.get("connect")
        self._client: Client | None = None
        self._open = ExitStack()
        self.links = [Link(self, plan, index) for index in range(len(plan.members))]

    def step_together(
        self, steps: Mapping[int, Callable[[], None]], lights: list[StepLight] | None
    ) -> None:
        if lights is not None and self._address is None and repr(lights) != repr(self.sent):
            self.canopy.lights = lights_of(lights, self.bands)
        self.sent = lights
        self.canopy.step_together(steps)

    def send(self, member: int, message: Request, hello: Hello | None) -> Reply | None:
        if self._address is None:
            return self.canopy.send(member, message)
        if self._client is None:
            self._client = self._open.enter_context(Client(self._address))
            if hello is not None and hello is not message:
                reply = self._client.send(hello)
                if not isinstance(reply, Welcome):
                    return reply
                if reply.bands != self.bands:
                    raise InputError(f"The run has the bands {self.bands}, but not the server.")
        # Another model could have changed the sky, so every step says what it should be.
        message = replace(message, lights=self.sent) if isinstance(message, Step) else message
        if isinstance(reply := self._client.send(message), Welcome):
            self.bands = reply.bands
        return reply

    def close(self, error: BaseException | None = None) -> None:
        """After an error, the other models on a server are told that this one was lost."""
        self._open.__exit__(None if error is None else type(error), error, None)
        self._client = None


class Link:
    """A connection that adds the run's settings and clock to a species' messages."""

    def __init__(self, connections: Connections, plan: Plan, member: int) -> None:
        self._connections, self._plan, self._member = connections, plan, member
        self._leaf = plan.members[member].kind.leaf
        self._hello: Hello | None = None
        self._stand_in: SharedCanopy | None = None
        self.time = 0.0
        """On the run's clock, of the step that its next message belongs to."""

    def send(self, message: Request) -> Reply | None:
        plan, member = self._plan, self._member
        if isinstance(message, Hello):
            rays = {name: plan.settings.get(name) for name in ("rays", "total_rays", "seed")}
            rays["total_rays"] = rays["total_rays"] or message.total_rays  # the species' own
            name = plan.members[member].name if plan.mixed else message.name
            message = replace(message, name=name, fixed=plan.settings["light"] == "fixed", **rays)
            self._hello = message
        elif isinstance(message, Step):
            if message.materials is None and self._leaf is not None:
                message = replace(message, materials=[self._leaf])
            message, self._leaf = replace(message, time=self.time), None
        if self._stand_in is None:
            return self._connections.send(member, message, self._hello)
        unshaded = replace(message, fixed=True) if isinstance(message, Hello) else message
        return self._stand_in.send(member, unshaded)

    def set_aside(self) -> None:
        """Answer from an empty canopy, while plants are sown only to take up a saved state."""
        self._stand_in = _canopy(self._plan, Scene(bands=self._connections.bands))

    def take_up(self, standing: Plants) -> None:
        canopy, member = self._connections.canopy, self._member
        self._stand_in, canopy.standing[member] = None, standing
        self._leaf = None if standing.materials else self._plan.members[member].kind.leaf
        if self._hello is not None:
            canopy.send(member, self._hello)


def _canopy(plan: Plan, scene: Scene) -> SharedCanopy:
    knows_bands = set(scene.bands) <= {"par", "blue", "red", "far_red"}
    shared_scene = SharedScene(
        Sky(1),
        scene=scene,
        material=CLOVER_LEAF if knows_bands else None,
        settings=Settings(),
        backend=plan.settings.get("backend", "auto"),
    )
    return SharedCanopy(shared_scene, [member.name for member in plan.members])
