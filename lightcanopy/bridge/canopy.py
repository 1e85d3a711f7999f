"""The light's side of the bridge, in the model's own process."""

from lightcanopy.bridge.messages import Bye, Error, Hello, Light, Step, Welcome
from lightcanopy.bridge.server.barrier import Barrier
from lightcanopy.bridge.server.shared_scene import Settings, SharedScene
from lightcanopy.scene.lights import Lights
from lightcanopy.scene.material import CLOVER_LEAF, Material
from lightcanopy.scene.scene import Scene

_ONLY_MODEL = 0


class Canopy:
    """Lights the geometry that one plant model sends, and answers its sensors.

    Args:
        lights: one light, or a list.
        scene: the bands, the ground and anything else around the plants. Its parts are copied.
        material: of the plants, unless they send their own. With None, they must.
        rays: for each sensor.
        total_rays: for absorbed light, in each step. The default suits the scene's size.
        seed: picks the rays, together with each step's time and each sensor's key.
        fixed: give every sensor and organ the light above the canopy, and trace nothing.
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
        self._barrier = Barrier(shared_scene)

    def send(self, message: Hello | Step | Bye) -> Welcome | Light | Error | None:
        """The reply to a message of `lightcanopy.bridge.messages`. `Bye` has none."""
        return self._barrier.receive(_ONLY_MODEL, message).get(_ONLY_MODEL)
