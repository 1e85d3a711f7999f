"""Several models in one canopy: whose step is answered when.

A round is traced once every model has sent a step. It answers those with the earliest time, and the
others stand in it as their last answered step left them. So no answer depends on who came first.

Nothing here waits or reads a clock: each event is a call, which gives the replies that it frees.
"""

import math
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import msgspec
import numpy as np

from lightcanopy.bridge.messages import (
    Bye,
    Error,
    Hello,
    Reply,
    Step,
    StepLight,
    StepSensors,
    Welcome,
)
from lightcanopy.bridge.server.plants import Plants, entries
from lightcanopy.bridge.server.shared_scene import LightRequest, Settings, SharedScene
from lightcanopy.bridge.wire.decoding import require_protocol
from lightcanopy.bridge.wire.limits import UNLIMITED, Limits, require_at_most, rows_of
from lightcanopy.errors import InputError, LightCanopyError, each_warning_once
from lightcanopy.io.scene_file.lights import make_light
from lightcanopy.scene.lights import Sky, Sun
from lightcanopy.scene.sensors import Sensors
from lightcanopy.util import checks
from lightcanopy.util.progress import cancelled_if
from lightcanopy.util.reading import naming

Replies: TypeAlias = dict[int, Reply]
"""By the number that the caller gives each model."""

_SAME_TIME = 1e-10  # relative: a million sums of 0.1 drift less, and seconds since 1970 differ more


class _Lights(NamedTuple):
    sent: list[dict[str, Any]]
    made: list[Sun | Sky]


@dataclass
class _Model:
    name: str
    settings: Settings
    plants: Plants
    request: LightRequest | None = None
    """Its step that has not been answered."""
    lights: _Lights | None = None
    """Those of that step."""
    losses: dict[str, str] = field(default_factory=dict)
    """What became of other models, by their names, until it has been told."""


class Barrier:
    """The models in one scene. The first round waits until `quorum` of them have said hello."""

    def __init__(
        self, shared_scene: SharedScene, *, quorum: int = 1, limits: Limits = UNLIMITED
    ) -> None:
        self._shared_scene, self.limits = shared_scene, limits
        self.quorum = checks.as_whole_number(quorum, "clients", 1, limits.clients)
        self._require_few_enough_rays(shared_scene.settings)
        self._models: dict[int, _Model] = {}
        self._warned: set[object] = set()
        self.has_left: Callable[[int], bool] = lambda _: False
        """A transport sets this, so that a round which nobody waits for is cancelled."""
        self._start_afresh()

    def __contains__(self, number: int) -> bool:
        return number in self._models

    def name_of(self, number: int) -> str:
        return self._models[number].name

    @property
    def awaited(self) -> list[int]:
        """The models that keep another from its answer."""
        idle = [number for number, model in self._models.items() if model.request is None]
        return idle if len(idle) < len(self._models) else []

    @property
    def awaits_quorum(self) -> bool:
        return not self._begun and any(model.request for model in self._models.values())

    def receive(self, number: int, message: object) -> Replies:
        """A model may send nothing more until it has had its reply. `Bye` has none."""
        with each_warning_once(self._warned):
            try:
                match message:
                    case Hello():
                        return {number: self._welcome(number, message)}
                    case Step() if number not in self._models:
                        raise InputError("Send Hello before the first Step.")
                    case Step() if self._models[number].losses:
                        return {number: _news_for(self._models[number])}
                    case Step():
                        self._accept(self._models[number], message)
                    case Bye():
                        self._remove(number)
                    case _:
                        raise InputError(f"Send Hello, Step or Bye, not {type(message).__name__}.")
            except LightCanopyError as error:
                return {number: Error(message=str(error))}
            return self._trace()

    def lose(self, causes: dict[int, str]) -> Replies:
        """Take out models that died or hung. Each of the others hears of it in place of a light."""
        for number, cause in causes.items():
            name = self._models[number].name
            self._remove(number)
            for model in self._models.values():
                model.losses[name] = cause
        return {number: _news_for(self._models[number]) for number in self._withdraw()}

    def refuse_waiting(self, cause: str) -> Replies:
        return dict.fromkeys(self._withdraw(), Error(message=cause))

    def _start_afresh(self) -> None:
        self._lights, self._time, self._begun = self._shared_scene.lights, -math.inf, False
        self._warned.clear()
        self._shared_scene.clear()

    def _remove(self, number: int) -> None:
        if self._models.pop(number, None) and not self._models:
            self._start_afresh()

    def _withdraw(self) -> list[int]:
        waiting = [number for number, model in self._models.items() if model.request]
        for number in waiting:
            self._models[number].request = None
        return waiting

    def _welcome(self, number: int, hello: Hello) -> Welcome:
        require_protocol(hello.protocol)
        if number in self._models:
            raise InputError(
                f"This connection already serves {self.name_of(number)!r}. Make one for each "
                "model, or have the first say Bye."
            )
        require_at_most(len(self._models) + 1, self.limits.clients, "hello", "clients")
        settings = self._shared_scene.settings.after(hello)
        self._require_few_enough_rays(settings)
        self._models[number] = _Model(str(hello.name), settings, self._shared_scene.no_plants)
        self._begun |= len(self._models) >= self.quorum
        return Welcome(bands=self._shared_scene.bands)

    def _require_few_enough_rays(self, settings: Settings) -> None:
        require_at_most(settings.rays, self.limits.rays, "rays", "rays")
        require_at_most(settings.total_rays or 0, self.limits.rays, "total_rays", "rays")

    def _accept(self, model: _Model, step: Step) -> None:
        others = [other for other in self._models.values() if other is not model]
        time = checks.as_number(step.time, "time")
        if others and time < self._time and not _is_same(time, self._time):
            raise InputError(
                f"time is {time:g}, but the other models have reached {self._time:g}. Join at "
                "their time, or have the server wait for all with `lightcanopy serve --clients N`."
            )
        checks.require_type(step.absorb, bool, "absorb", "Give True or False.")
        sensors = self._sensors(step.sensors, model.settings.rays)
        lights = None if step.lights is None else self._agreed_lights(step.lights, time, others)
        plants = self._plants_after(model.plants, step, others)
        model.lights, model.request = (
            lights,
            LightRequest(
                time=time,
                plants=plants,
                sensors=sensors,
                absorb=step.absorb,
                settings=model.settings,
            ),
        )

    def _sensors(self, sent: StepSensors | None, rays: int) -> Sensors:
        if sent is None:
            return Sensors([])
        checks.require_type(sent, StepSensors, "sensors", "Write StepSensors(position=...).")
        columns = msgspec.structs.asdict(sent)
        for name, column in columns.items():
            require_at_most(rows_of(column), self.limits.sensors, f"sensors.{name}", "sensors")
        with naming("sensors"):
            sensors = Sensors(**columns)
        cure = "Ask for fewer sensors in one step, or for fewer rays in hello."
        require_at_most(len(sensors) * rays, self.limits.rays, "sensors", "rays", cure)
        return sensors

    def _agreed_lights(
        self, sent: Sequence[StepLight], time: float, others: list[_Model]
    ) -> _Lights:
        lights = _Lights([], [])
        for place, entry in entries(sent, StepLight, "lights"):
            with naming(place):
                table = _as_table(entry)
                lights.made.append(make_light(table, self._shared_scene.bands, Path()))
                lights.sent.append(table)
        for other in others:
            rival = other.request and _is_same(other.request.time, time) and other.lights
            if rival and rival.sent != lights.sent:
                raise InputError(
                    f"lights differ from those that {other.name!r} sent for time {time:g}. All "
                    "models stand under one sky: let one send it, or all send the same."
                )
        return lights

    def _plants_after(self, before: Plants, step: Step, others: list[_Model]) -> Plants:
        vertices, faces = before.size_after(step)
        for other in others:
            sizes = other.plants.size, (other.request or other).plants.size
            vertices += max(size[0] for size in sizes)
            faces += max(size[1] for size in sizes)
        require_at_most(faces, self.limits.triangles, "faces", "triangles in the canopy")
        require_at_most(vertices, self.limits.vertices, "vertices", "vertices in the canopy")
        plants = before.after(step)
        if plants is not before:
            require_at_most(len(plants.pieces), self.limits.meshes, "meshes", "meshes")
            with naming("vertices"):
                self._shared_scene.require_room_for(plants)
        return plants

    def _trace(self) -> Replies:
        """The next round, if nobody is missing. If it fails, none of its steps took place."""
        asked = {n: model.request for n, model in self._models.items() if model.request}
        if not self._begun or len(asked) < len(self._models):
            return {}
        now = min(request.time for request in asked.values())
        due = {n: request for n, request in asked.items() if _is_same(request.time, now)}
        after = {
            number: replace(model, plants=due[number].plants) if number in due else model
            for number, model in self._models.items()
        }
        lights = self._lights
        for number in due:
            model = self._models[number]
            lights = lights if model.lights is None else model.lights.made
            model.request = after[number].request = None
        order = _in_lasting_order(after)
        try:
            with cancelled_if(lambda: all(map(self.has_left, due))):
                answers = self._shared_scene.answer(
                    [after[number].plants for number in order],
                    lights,
                    {index: due[number] for index, number in enumerate(order) if number in due},
                )
        except LightCanopyError as error:
            return dict.fromkeys(due, Error(message=str(error)))
        self._models, self._lights, self._time = after, lights, now
        return {order[index]: light for index, light in answers.items()}


def _is_same(time: float, other: float) -> bool:
    return math.isclose(time, other, rel_tol=_SAME_TIME)


def _in_lasting_order(models: dict[int, _Model]) -> list[int]:
    """An order that is not that of arrival, because a triangle's place picks its rays."""
    namesakes = len({model.name for model in models.values()}) < len(models)

    def rank(number: int) -> tuple[str, int, int]:
        model = models[number]
        return model.name, model.settings.seed, model.plants.digest if namesakes else 0

    return sorted(models, key=rank)


def _news_for(model: _Model) -> Error:
    losses, model.losses = model.losses, {}
    news = " ".join(f"The model {name!r} {cause}." for name, cause in losses.items())
    return Error(
        message=f"{news} Its plants have left the canopy. This step changed nothing: send it "
        "again to go on without them.",
        lost=tuple(losses),
    )


def _as_table(light: StepLight) -> dict[str, Any]:
    """The light as a scene file would have it. No field of it can name a file."""
    if light.type == "directions" and (light.elevation is None or light.azimuth is None):
        raise InputError("It has no directions. Give both elevation and azimuth.")
    table: dict[str, Any] = msgspec.to_builtins(light, enc_hook=_as_plain)
    return {key: list(each) if isinstance(each, tuple) else each for key, each in table.items()}


def _as_plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise InputError(f"It holds {reprlib.repr(value)}. Give numbers, lists or dicts.")
