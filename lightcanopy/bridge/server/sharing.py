"""One canopy for several models of this process, whose caller says which of them step together."""

import contextvars
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import msgspec

from lightcanopy.bridge.messages import Error, Hello, Reply, Request, Step, Welcome
from lightcanopy.bridge.server.shared_scene import LightRequest, SharedScene
from lightcanopy.errors import LightCanopyError, each_warning_once
from lightcanopy.scene.sensors import Sensors
from lightcanopy.util.reading import naming


class SharedCanopy:
    """A model that is not stepping stands in it as its last step left it."""

    def __init__(self, shared_scene: SharedScene, names: Sequence[str]) -> None:
        self.lights = shared_scene.lights
        self.standing = [shared_scene.no_plants] * len(names)
        self._shared_scene = shared_scene
        self._settings = [shared_scene.settings] * len(names)
        # A triangle's place picks its rays, so the models stand in order of name, as on a server.
        self._order = sorted(range(len(names)), key=names.__getitem__)
        self._stepping: set[int] = set()
        self._asked: dict[int, LightRequest] = {}
        self._replies: dict[int, Reply] = {}
        self._failures: list[BaseException] = []
        self._change = threading.Condition()
        self._warned: set[object] = set()

    def step_together(self, steps: Mapping[int, Callable[[], None]]) -> None:
        """Each waits for its light until all the others have asked for theirs, or have finished."""
        if len(steps) == 1:
            return next(iter(steps.values()))()
        self._stepping = set(steps)
        with ThreadPoolExecutor(len(steps)) as threads:
            try:
                for task in [
                    threads.submit(contextvars.copy_context().run, self._take, number, step)
                    for number, step in steps.items()
                ]:
                    task.result()
            except BaseException as error:  # Ctrl-C
                self._fail(error)
                raise
        if self._failures:
            raise self._failures[0]

    def send(self, number: int, message: Request) -> Reply | None:
        with self._change:
            try:
                if isinstance(message, Hello):
                    self._settings[number] = self._shared_scene.settings.after(message)
                    return Welcome(bands=self._shared_scene.bands)
                if not isinstance(message, Step):
                    return None
                self._asked[number] = self._request(number, message)
            except LightCanopyError as error:
                return Error(message=str(error))
            self._trace()
            self._change.wait_for(lambda: self._failures or number in self._replies)
            return self._replies.pop(number, Error(message="Another model has failed."))

    def _take(self, number: int, step: Callable[[], None]) -> None:
        try:
            step()
            with self._change:
                self._stepping.remove(number)
                self._trace()
        except BaseException as error:
            self._fail(error)

    def _fail(self, error: BaseException) -> None:
        self._failures.append(error)
        with self._change:
            self._change.notify_all()

    def _request(self, number: int, step: Step) -> LightRequest:
        with naming("sensors"):
            sensors = Sensors(**msgspec.structs.asdict(step.sensors)) if step.sensors else None
        plants = self.standing[number].after(step)
        with naming("vertices"), each_warning_once(self._warned):
            self._shared_scene.require_room_for(plants)
        return LightRequest(
            time=step.time,
            plants=plants,
            sensors=Sensors([]) if sensors is None else sensors,
            absorb=step.absorb,
            settings=self._settings[number],
        )

    def _trace(self) -> None:
        if self._failures or not self._asked or self._stepping - self._asked.keys():
            return
        asked, self._asked, order = self._asked, {}, self._order
        after = [asked[n].plants if n in asked else old for n, old in enumerate(self.standing)]
        try:
            with each_warning_once(self._warned):
                answers = self._shared_scene.answer(
                    [after[number] for number in order],
                    self.lights,
                    {place: asked[n] for place, n in enumerate(order) if n in asked},
                )
            self.standing = after
            self._replies |= {order[place]: light for place, light in answers.items()}
        except LightCanopyError as error:
            self._replies |= dict.fromkeys(asked, Error(message=str(error)))
        self._change.notify_all()
