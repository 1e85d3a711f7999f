"""The light's side of the bridge, in the model's own process."""

import copy
import hashlib
import struct

import numpy as np

from lightcanopy import checks
from lightcanopy.backends import choose_backend
from lightcanopy.bridge.messages import (
    PROTOCOL,
    Bye,
    Error,
    Hello,
    Light,
    Step,
    StepSensors,
    Welcome,
)
from lightcanopy.errors import InputError, LightCanopyError, each_warning_once
from lightcanopy.lights import Lights, total_irradiance
from lightcanopy.material import CLOVER_LEAF, Material
from lightcanopy.mesh import Mesh, checked_geometry
from lightcanopy.scene import Scene
from lightcanopy.sensing import MAX_RAYS, sense
from lightcanopy.sensors import Sensors
from lightcanopy.tracing.rounds import MAX_SEED


class Canopy:
    """Lights the geometry that one plant model sends, and answers its sensors.

    Args:
        lights: one light, or a list.
        scene: the bands, the ground and anything else around the plants. Its parts are copied.
        material: of the plants.
        rays: for each sensor.
        seed: picks the rays, together with each step's time and each sensor's key.
        fixed: give every sensor the light above the canopy, and trace nothing.
    """

    def __init__(
        self,
        lights: Lights,
        *,
        scene: Scene | None = None,
        material: Material = CLOVER_LEAF,
        rays: int = 20,
        seed: int = 0,
        fixed: bool = False,
        backend: str = "auto",
    ) -> None:
        scene = Scene() if scene is None else scene
        checks.require_type(scene, Scene, "scene", "Make a Scene() and add() your meshes to it.")
        checks.require_type(fixed, bool, "fixed", "Give True or False.")
        self._scene = copy.copy(scene)
        self._plants = self._scene.add(Mesh([], []), material)
        self._lights = copy.copy(lights)
        self._above = total_irradiance(lights, scene.bands)
        self._rays = checks.as_whole_number(rays, "rays", 1, MAX_RAYS)
        self._seed = checks.as_whole_number(seed, "seed", 0, MAX_SEED)
        self._backend = choose_backend(backend)
        self._fixed = fixed
        self._warnings: set[object] = set()
        self._client: str | None = None

    def send(self, message: Hello | Step | Bye) -> Welcome | Light | Error | None:
        """The reply to a message of `lightcanopy.bridge.messages`. `Bye` has none."""
        try:
            match message:
                case Hello():
                    return self._welcome(message)
                case Step():
                    with each_warning_once(self._warnings):
                        return self._light(message)
                case Bye():
                    self._client, self._plants.mesh = None, Mesh([], [])
                    return None
            raise InputError(f"Send Hello, Step or Bye, not {type(message).__name__}.")
        except LightCanopyError as error:
            return Error(message=str(error))

    def _welcome(self, hello: Hello) -> Welcome:
        if hello.protocol != PROTOCOL:
            raise InputError(f"protocol is {hello.protocol!r}, but this is protocol {PROTOCOL}.")
        if self._client is not None:
            raise InputError(
                f"This canopy already serves {self._client!r}. Make a Canopy for each model, or "
                "have the first say Bye."
            )
        self._client = str(hello.name)
        return Welcome(bands=self._scene.bands)

    def _light(self, step: Step) -> Light:
        if self._client is None:
            raise InputError("Send Hello before the first Step.")
        time = checks.as_number(step.time, "time")
        sensors = _as_sensors(step.sensors)
        self._plants.mesh = self._mesh_after(step)  # the last thing that can be refused
        if self._fixed or len(sensors) == 0:
            value = np.tile(self._above, (len(sensors), 1))
            return Light(time=time, value=value, stderr=np.zeros_like(value))
        light = sense(
            self._scene,
            sensors,
            self._lights,
            rays=self._rays,
            seed=_step_seed(self._seed, time),
            backend=self._backend,
            progress=False,
        )
        return Light(time=time, value=light.value, stderr=light.stderr)

    def _mesh_after(self, step: Step) -> Mesh:
        if step.vertices is None and step.faces is None:
            return self._plants.mesh
        vertices, faces, _ = checked_geometry(self._plants.mesh)
        if step.faces is not None:
            faces = step.faces
        if step.vertices is not None:
            vertices = step.vertices
            if step.faces is None and checks.as_array(vertices, "vertices").size == 0:
                faces = faces[:0]
        return Mesh(vertices, faces)


def _as_sensors(sent: StepSensors | None) -> Sensors:
    if sent is None:
        return Sensors([])
    checks.require_type(sent, StepSensors, "sensors", "Write StepSensors(position=...).")
    return Sensors(
        sent.position, normal=sent.normal, exponent=sent.exponent, area=sent.area, key=sent.key
    )


def _step_seed(seed: int, time: float) -> int:
    digest = hashlib.sha256(struct.pack("<Qd", seed, time + 0.0)).digest()  # -0.0 + 0.0 is 0.0
    return int.from_bytes(digest[:8], "little")
