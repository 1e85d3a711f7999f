"""What a scene file holds. It stands apart, so that using it loads no reader."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from lightcanopy.scene.lights import Sky, Sun
from lightcanopy.scene.scene import Scene
from lightcanopy.scene.sensors import Sensors

if TYPE_CHECKING:
    from lightcanopy.weather.weather import Weather


@dataclass(frozen=True, kw_only=True)
class SceneFile:
    """The contents of a scene file. What the file lacks is None, or for `lights` an empty list."""

    scene: Scene
    lights: list[Sun | Sky]
    sensors: Sensors | None
    weather: "Weather | None" = None
