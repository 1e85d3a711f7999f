from .bridge.canopy import Canopy
from .bridge.client import Client
from .canopies.example import example_plant
from .canopies.foliage import leaf_cloud
from .canopies.sowing import Sowing, sow_grid, sow_rows
from .errors import InputError, LightCanopyError, LightCanopyWarning
from .experiments.result import Experiment, load_experiment
from .experiments.running import run_experiment
from .io.caribu.canopy import read_caribu
from .io.meshes.mesh_file import read_mesh
from .io.scene_file.contents import SceneFile
from .io.scene_file.whole import read_scene
from .io.sensor_table import read_sensors
from .io.sky_table import read_sky
from .io.spectra.spectrum_file import read_spectrum
from .io.tables.measurements import read_measurements
from .io.weather.weather_file import read_weather
from .queries.absorption.balance import Balance
from .queries.absorption.query import absorb
from .queries.absorption.result import Absorption
from .queries.readings import Readings
from .queries.seasons.queries import absorb_season, sense_season
from .queries.seasons.result import Season
from .queries.sensing import sense
from .runs.calibration.calibrating import Calibration, calibrate
from .runs.frames import Frame
from .runs.growing import grow
from .runs.loading import load_run
from .runs.run import Run
from .runs.setup.registry import Species
from .runs.simulation import Simulation
from .scene.lights import Sky, Sun, daylight
from .scene.material import CLOVER_LEAF, Material
from .scene.mesh import Mesh
from .scene.scene import Part, Scene
from .scene.sensors import Sensors
from .viewer.query import view
from .viewer.view import View
from .weather.site import Site
from .weather.weather import Weather

__version__: str
__all__ = [
    "CLOVER_LEAF",
    "Absorption",
    "Balance",
    "Calibration",
    "Canopy",
    "Client",
    "Experiment",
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
    "Simulation",
    "Site",
    "Sky",
    "Sowing",
    "Species",
    "Sun",
    "View",
    "Weather",
    "absorb",
    "absorb_season",
    "calibrate",
    "daylight",
    "example_plant",
    "grow",
    "leaf_cloud",
    "load_experiment",
    "load_run",
    "read_caribu",
    "read_measurements",
    "read_mesh",
    "read_scene",
    "read_sensors",
    "read_sky",
    "read_spectrum",
    "read_weather",
    "run_experiment",
    "sense",
    "sense_season",
    "sow_grid",
    "sow_rows",
    "view",
]
