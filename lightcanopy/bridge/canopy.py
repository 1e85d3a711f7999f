"""The light's side of the bridge, in the model's own process."""

from msgspec.structs import replace

from lightcanopy.bridge.conversions import lights_of, with_step_lights
from lightcanopy.bridge.messages import Bye, Error, Hello, Light, Step, Welcome
from lightcanopy.bridge.server.barrier import Barrier
from lightcanopy.bridge.server.shared_scene import Settings, SharedScene
from lightcanopy.scene.lights import Lights, Sky, Sun, each_light
from lightcanopy.scene.material import CLOVER_LEAF, Material
from lightcanopy.scene.scene import Scene

_ONLY_MODEL = 0


class Canopy:
    """A light source for one plant model. It lights the model's geometry and reads its sensors.

    Args:
        lights: One light, or a list of lights.
        scene: The bands, the ground and anything else around the plants. Its parts are copied.
        material: The plants' material, unless they send their own. With None, they must.
        rays: The number of paths per sensor.
        total_rays: The paths per step for absorbed light. The default suits the scene's size.
        seed: Picks the rays, together with each step's time and each sensor's key.
        fixed: Whether to trace nothing, and give every sensor and organ the light above the canopy.
    """

    def __init__(
        self,
        lights: Lights,
        *,
        scene: Scene | None = None,
        material: Material | None = CLOVER_LEAF,
        rays: int = 20,
        total_rays: int | None = None,
        seed: int = 0,
        fixed: bool = False,
        backend: str = "auto",
    ) -> None:
        settings = Settings(rays=rays, total_rays=total_rays, seed=seed, fixed=fixed)
        scene = Scene() if scene is None else scene
        shared_scene = SharedScene(
            lights, scene=scene, material=material, settings=settings, backend=backend
        )
        self._shared_scene, self._barrier = shared_scene, Barrier(shared_scene)
        self.lights = lights
        self._lights_are_new = False

    @property
    def lights(self) -> list[Sun | Sky]:
        """The lights. Set it to change them from the next step on, as to `Weather.lights(i)`."""
        return list(self._lights)

    @lights.setter
    def lights(self, lights: Lights) -> None:
        self._lights = [light for light, _ in each_light(lights, self._shared_scene.bands)]
        self._shared_scene.lights, self._lights_are_new = self._lights, True

    def send(self, message: Hello | Step | Bye) -> Welcome | Light | Error | None:
        """Answer a message of `lightcanopy.bridge.messages`. `Bye` has no reply."""
        if isinstance(message, Step) and message.lights is None and self._lights_are_new:
            message = replace(message, lights=self._lights)
        message = with_step_lights(message)
        reply = self._barrier.receive(_ONLY_MODEL, message).get(_ONLY_MODEL)
        if isinstance(message, Bye):  # the next model starts under the canopy's own lights
            self.lights = self._shared_scene.lights
        elif isinstance(message, Step) and message.lights is not None and isinstance(reply, Light):
            self._lights = lights_of(message.lights, self._shared_scene.bands)
            self._lights_are_new = False
        return reply
