"""Grow plants to the end of their run, coupled to the light."""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from lightcanopy.runs.run import Run
from lightcanopy.runs.simulation import Simulation

if TYPE_CHECKING:
    from lightcanopy.io.scene_file.contents import SceneFile
    from lightcanopy.scene.lights import Lights
    from lightcanopy.scene.scene import Scene
    from lightcanopy.weather.site import Site
    from lightcanopy.weather.weather import Weather
    from plantmodels.lsystem import LSystem
    from plantmodels.species import Species


def grow(
    species: "str | Species | LSystem | Sequence[Mapping[str, Any]]",
    *,
    until: float | None = None,
    par: float | None = None,
    r_fr: float | None = None,
    light: str | None = None,
    plants: int | None = None,
    density: float | None = None,
    row_spacing: float | None = None,
    row_azimuth: float = 0,
    endless: bool | None = None,
    pattern: str = "mixed",
    preset: str | os.PathLike[str] | None = None,
    parameters: Mapping[str, object] | None = None,
    weather: "str | os.PathLike[str] | Weather | Mapping[str, Any] | None" = None,
    site: "Site | Mapping[str, Any] | None" = None,
    start: str | dt.date | None = None,
    cutting: Mapping[str, Any] | None = None,
    light_changes: Sequence[Mapping[str, Any]] | None = None,
    scene: "Scene | SceneFile | str | os.PathLike[str] | None" = None,
    lights: "Lights | Sequence[Mapping[str, Any]] | None" = None,
    backend: str = "auto",
    rays: int = 20,
    total_rays: int | None = None,
    seed: int = 0,
    geometry: bool = True,
    frames: int = 10,
    max_modules: int = 5_000_000,
    connect: str | None = None,
    origin: ArrayLike | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> Run:
    """Grow plants in their own shade. An argument that is left as None takes the species' default.

    Args:
        species: "clover", "wheat", "rice", "aster" or "greenlab"; a `Species` or an `LSystem`; or
            one of those by "file.py:name", "module:name" or the name of an entry point, which runs
            its code. For a mixture, a list of tables with the keys species, plants, and perhaps
            name, preset, parameters, sown and days_per_unit.
        until: The time to stop at, in the species' own unit. A crop grows until it is mature.
        par: The PAR of a uniform sky on open ground, in µmol/m²/s. The default is the weather's, or
            else 500.
        r_fr: The sky's red to far-red ratio; 1.15 by default.
        light: "local" traces the light at each organ; "fixed" gives each the light above.
        plants: How many to sow; 1 by default, unless they make an endless field.
        density: The number of plants per m².
        row_spacing: The metres between rows. 0 gives a square grid.
        row_azimuth: The direction of the rows, in degrees clockwise from north.
        endless: Whether the plot repeats for ever. Several crop plants or trees do by default.
        pattern: A mixture's plants are "mixed" evenly, or each species has its own "rows".
        preset: The name of a cultivar or another set of parameters, or a TOML file of one.
        parameters: Values by name, which replace those of the preset.
        weather: A file, a `Weather`, or a table with `file` and the options of `read_weather`.
        site: The place where a weather table was measured.
        start: The date of sowing, such as "2024-10-15".
        cutting: A table of the `height` in metres, and the times `first`, `every` and `last`, or
            `dates`.
        light_changes: Tables of a `time`, with the `par`, `r_fr`, `scale` or `lights` from then on.
        scene: The surroundings, with their bands and ground: a `Scene`, or a scene file.
        lights: Lights in place of `par` and `r_fr`, and of the light of the weather. A scene file's
            are used if none of those is given.
        backend: "cpu", "cuda", "embree", or "auto" for a GPU if one is there and would gain.
        rays: The number of paths per sensor.
        total_rays: The paths per step for absorbed light. The default suits the canopy's size.
        seed: Picks the plants' variation and the rays.
        geometry: False leaves out the meshes and the tables by organ.
        frames: The most times at which to keep the plants' shape. The last is the end.
        max_modules: Growth past this many modules is an error.
        connect: The address of a server to take the light from, as for `Client`. Its own lights
            stay unless the run has weather, `par`, `r_fr` or `light_changes`.
        origin: The x and y in metres of the first plant or the plot's corner; 0, 0 by default.
        out: A run folder to write. It gets checkpoints as the plants grow, so that a run which
            stops early can go on.
        overwrite: Whether to replace a run in `out`.
        progress: Whether a long run reports its progress on standard error.
    """
    return Simulation(**locals())._finish()
