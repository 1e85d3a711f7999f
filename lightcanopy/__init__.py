"""Monte Carlo light in plant canopies. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from lightcanopy.errors import InputError, LightCanopyError, LightCanopyWarning

if TYPE_CHECKING:
    from lightcanopy.absorption.balance import Balance
    from lightcanopy.absorption.query import absorb
    from lightcanopy.absorption.result import Absorption
    from lightcanopy.bridge.canopy import Canopy
    from lightcanopy.bridge.client import Client
    from lightcanopy.example import example_plant
    from lightcanopy.foliage import leaf_cloud
    from lightcanopy.lights import Sky, Sun, daylight
    from lightcanopy.material import CLOVER_LEAF, Material
    from lightcanopy.mesh import Mesh
    from lightcanopy.readers.caribu import read_caribu
    from lightcanopy.readers.measurements import read_measurements
    from lightcanopy.readers.mesh_file import read_mesh
    from lightcanopy.readers.scene_file.whole import SceneFile, read_scene
    from lightcanopy.readers.sensor_table import read_sensors
    from lightcanopy.readers.sky_table import read_sky
    from lightcanopy.readers.spectrum_table import read_spectrum
    from lightcanopy.readers.weather_file import read_weather
    from lightcanopy.readings import Readings
    from lightcanopy.runs.calibrating import Calibration, calibrate
    from lightcanopy.runs.frames import Frame
    from lightcanopy.runs.growing import grow
    from lightcanopy.runs.loading import load_run
    from lightcanopy.runs.run import Run
    from lightcanopy.scene import Part, Scene
    from lightcanopy.seasons.queries import absorb_season, sense_season
    from lightcanopy.seasons.result import Season
    from lightcanopy.sensing import sense
    from lightcanopy.sensors import Sensors
    from lightcanopy.solar.site import Site
    from lightcanopy.sowing import Sowing, sow_grid, sow_rows
    from lightcanopy.weather import Weather

__version__ = "0.1.0"

__all__ = [
    "CLOVER_LEAF",
    "Absorption",
    "Balance",
    "Calibration",
    "Canopy",
    "Client",
    "Frame",
    "InputError",
    "LightCanopyError",
    "LightCanopyWarning",
    "Material",
    "Mesh",
    "Part",
    "Readings",
    "Run",
    "Scene",
    "SceneFile",
    "Season",
    "Sensors",
    "Site",
    "Sky",
    "Sowing",
    "Sun",
    "Weather",
    "absorb",
    "absorb_season",
    "calibrate",
    "daylight",
    "example_plant",
    "grow",
    "leaf_cloud",
    "load_run",
    "read_caribu",
    "read_measurements",
    "read_mesh",
    "read_scene",
    "read_sensors",
    "read_sky",
    "read_spectrum",
    "read_weather",
    "sense",
    "sense_season",
    "sow_grid",
    "sow_rows",
]

# Names load on first use, so that `lightcanopy --help` waits for neither numpy nor numba.
_HOME = {
    "CLOVER_LEAF": "material",
    "Absorption": "absorption.result",
    "Balance": "absorption.balance",
    "Calibration": "runs.calibrating",
    "Canopy": "bridge.canopy",
    "Client": "bridge.client",
    "Material": "material",
    "Mesh": "mesh",
    "Part": "scene",
    "Readings": "readings",
    "Frame": "runs.frames",
    "Run": "runs.run",
    "Scene": "scene",
    "SceneFile": "readers.scene_file.whole",
    "Season": "seasons.result",
    "Sensors": "sensors",
    "Site": "solar.site",
    "Sky": "lights",
    "Sowing": "sowing",
    "Sun": "lights",
    "Weather": "weather",
    "absorb": "absorption.query",
    "absorb_season": "seasons.queries",
    "calibrate": "runs.calibrating",
    "daylight": "lights",
    "example_plant": "example",
    "grow": "runs.growing",
    "load_run": "runs.loading",
    "leaf_cloud": "foliage",
    "read_caribu": "readers.caribu",
    "read_measurements": "readers.measurements",
    "read_mesh": "readers.mesh_file",
    "read_scene": "readers.scene_file.whole",
    "read_sensors": "readers.sensor_table",
    "read_sky": "readers.sky_table",
    "read_spectrum": "readers.spectrum_table",
    "read_weather": "readers.weather_file",
    "sense": "sensing",
    "sense_season": "seasons.queries",
    "sow_grid": "sowing",
    "sow_rows": "sowing",
}

if not TYPE_CHECKING:  # A type checker that saw this would accept every misspelt name.

    def __getattr__(name: str) -> object:
        if name not in _HOME:
            raise AttributeError(f"module 'lightcanopy' has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(f"lightcanopy.{_HOME[name]}"), name)
        return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
