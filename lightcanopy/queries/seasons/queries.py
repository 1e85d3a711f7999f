"""The queries for light over days and seasons."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from lightcanopy.engine.backends import choose_backend, open_tracer
from lightcanopy.engine.bundles.choice import backend_for_bundles, laid_out, laid_out_if_faster
from lightcanopy.engine.executor import Executor
from lightcanopy.engine.packing import pack
from lightcanopy.engine.packing.faces import pack_faces
from lightcanopy.engine.packing.optics import absorptance_table, optics_table
from lightcanopy.engine.tracing.from_sensors import place_sensors
from lightcanopy.engine.tracing.rounds import MAX_SEED
from lightcanopy.errors import InputError, warn
from lightcanopy.queries.absorption.job import MAX_TOTAL_RAYS
from lightcanopy.queries.absorption.query import default_rays
from lightcanopy.queries.seasons import dome
from lightcanopy.queries.seasons.bundled import WithBundles
from lightcanopy.queries.seasons.responses import BATCHES, AtSensors, OnFaces, Trace, with_paths
from lightcanopy.queries.seasons.result import Receivers, Season, Sources
from lightcanopy.queries.seasons.suns import bin_suns
from lightcanopy.queries.sensing import MAX_RAYS
from lightcanopy.queries.shapes import SceneRecord
from lightcanopy.scene.grouping import Columns, as_keys, group
from lightcanopy.scene.layout import Layout
from lightcanopy.scene.lights import SKY_MODELS
from lightcanopy.scene.scene import Scene
from lightcanopy.scene.sensors import Sensors
from lightcanopy.spectra.bands import ByBand
from lightcanopy.util import checks
from lightcanopy.util.progress import progress_of
from lightcanopy.weather.weather import Weather, as_spectrum
from lightcanopy_kernels.maths.patches import PATCHES
from lightcanopy_kernels.optics.emitters import no_emitters

# A sunfleck on a point changes within a degree, so sensors get every hour's own sun for two years.
# An organ averages over its flecks, and is better served by more points for each of fewer suns.
_MOST_SUNS_AT_SENSORS, _MOST_SUNS_ON_FACES = 10_000, 600

# Bundles solve for each patch of the sky, but their hits are cheap. So a season is worth them
# if this share of its rays would be worth them in a single `absorb`.
_RAYS_PER_SOLUTION = 64

_MOST_BYTES = 1 << 33
_FEWEST_POINTS = 4  # on an average group, for each sun


def sense_season(
    scene: Scene,
    sensors: Sensors,
    weather: Weather,
    *,
    rays: int = 10_000,
    spectrum: ByBand | None = None,
    sky: str = "perez",
    sun_step: float | None = None,
    seed: int = 0,
    backend: str = "auto",
    progress: bool = True,
) -> Season:
    """Find the light at each sensor at every hour of the weather, and on every day.

    Args:
        scene: The meshes, the ground and the tile. It stays the same all season.
        sensors: Where to measure.
        weather: The weather, from `read_weather` or `Weather`. Its `between` picks some dates.
        rays: The paths per sensor. About as many shadow rays go to the sun's positions.
        spectrum: The factor on the weather's PAR for each band. The default is `daylight(par=1)`.
        sky: The model of the sky: "uniform", "overcast", "clear" or "perez".
        sun_step: The angle in degrees within which the sun's positions are merged. 0 merges none.
            The default is the finest that is affordable.
        seed: Picks the random numbers, together with each sensor's key.
        backend: "cpu", "cuda", "embree", or "auto" for a GPU if one is there and would gain.
        progress: Whether a long query reports its progress on standard error.
    """
    query = _Query(scene, weather, spectrum, sky, sun_step, seed, backend, progress)
    checks.require_type(sensors, Sensors, "sensors", "Write Sensors(positions).")
    rays = checks.as_whole_number(rays, "rays", 1, MAX_RAYS)
    query.plan(len(sensors), "sensors", _MOST_SUNS_AT_SENSORS)
    world, origin = pack(scene)
    tracer = open_tracer(query.backend, world, 2 * rays * len(sensors))
    labels = {"id": sensors.id, **dict(zip("xyz", sensors.position.T, strict=True))}
    source = AtSensors(tracer, place_sensors(sensors, world, origin), rays)
    return query.run(partial(with_paths, source), "paths", tracer.name, labels, sensors)


def absorb_season(
    scene: Scene,
    weather: Weather,
    *,
    by: str | Sequence[str] = "organ",
    total_rays: int | None = None,
    method: str = "auto",
    spectrum: ByBand | None = None,
    sky: str = "perez",
    sun_step: float | None = None,
    seed: int = 0,
    backend: str = "auto",
    progress: bool = True,
) -> Season:
    """Find the light that each organ absorbs, per m² of one side, at every hour and on every day.

    Args:
        by: The groups, as any keys of `Absorption.by`.
        total_rays: The number of paths for the whole scene. As many shadow rays go to the sun's
            positions. The default suits the number of groups.
        method: "paths" (or "surfaces") traces back from the triangles. "bundles" is more exact in a
            dense canopy, but takes a certain time however few the rays. "auto" chooses.

    The other arguments are those of `sense_season`.
    """
    if checks.as_choice(method, "method", ("auto", "bundles", "paths", "surfaces")) == "bundles":
        backend = backend_for_bundles(backend, Executor())
    query = _Query(scene, weather, spectrum, sky, sun_step, seed, backend, progress)
    layout = Layout(scene)
    grouping = group(layout, as_keys(by, "by"))
    if total_rays is None:
        total_rays = max(default_rays(layout.rows), min(50_000 * grouping.count, 1 << 24))
    total_rays = checks.as_whole_number(total_rays, "total_rays", 1, MAX_TOTAL_RAYS)
    suns = query.plan(grouping.count, "groups", _MOST_SUNS_ON_FACES)
    world, origin = pack(scene)
    area = grouping.total(layout.areas)
    faces, per_area = pack_faces(scene, layout, origin), 1 / np.where(area > 0, area, np.inf)
    tracer = open_tracer(query.backend, world, 2 * total_rays)
    source = OnFaces(tracer, faces, absorptance_table(scene), grouping, per_area, total_rays)
    bundled = laid_out(world, faces) if method == "bundles" else None
    if method == "auto" and tracer.name == "cpu":
        bundled = laid_out_if_faster(
            world, faces, no_emitters(tracer.bands), total_rays / _RAYS_PER_SOLUTION
        )
    if bundled is not None and bundled.leaks.any():
        if method == "auto":
            bundled = None
        else:
            warn(
                "Bundles leak scattered light into opaque stems where leaves cross them, so those "
                "may read over 10% too high in the near infrared. Use method='paths' for them."
            )
    if bundled is None and total_rays < (enough := _FEWEST_POINTS * suns * grouping.count):
        warn(
            f"With total_rays={total_rays}, most of the {grouping.count:,} groups get too few "
            f"shadow rays to each of {suns:,} suns for one hour's value or error to mean much. "
            f"Give total_rays={enough} or more, a larger sun_step, or fewer groups."
        )
    optics = optics_table(scene, forwards=True)
    trace = (
        partial(with_paths, source)
        if bundled is None
        else WithBundles(source, bundled, optics).trace
    )
    labels = {**grouping.labels(), "area": area}
    method = "paths" if bundled is None else "bundles"
    return query.run(trace, method, tracer.name, labels, (SceneRecord(scene), grouping))


class _Query:
    """What the two queries share."""

    def __init__(
        self,
        scene: Scene,
        weather: Weather,
        spectrum: ByBand | None,
        sky: str,
        sun_step: float | None,
        seed: int,
        backend: str,
        progress: bool,
    ) -> None:
        checks.require_type(scene, Scene, "scene", "Make a Scene() and add() your meshes to it.")
        checks.require_type(weather, Weather, "weather", "Use read_weather(path).")
        self._bands, self._weather, self._progress = scene.bands, weather, progress
        self._spectrum = as_spectrum(spectrum).resolve(scene.bands)
        self._sky = checks.as_choice(sky, "sky", SKY_MODELS)
        self._step = None if sun_step is None else checks.as_number(sun_step, "sun_step")
        if self._step and not 0.01 <= self._step <= 30:
            raise InputError(f"sun_step is {sun_step}. Give degrees from 0.01 to 30, or 0.")
        self._seed = checks.as_whole_number(seed, "seed", 0, MAX_SEED)
        self.backend = choose_backend(backend)

    def plan(self, receivers: int, what: str, most_suns: int) -> int:
        """Choose the suns, and count them."""
        self._suns = bin_suns(self._weather, self._step, most_suns)
        suns = len(self._suns.direction)
        size = 8 * receivers * len(self._bands) * ((BATCHES + 2) * PATCHES + suns)
        if size > _MOST_BYTES:
            raise InputError(
                f"A season for {receivers:,} {what} needs {size / 2**30:,.0f} GiB; the limit is "
                f"{_MOST_BYTES >> 30}. Ask for fewer {what} or bands at a time."
            )
        return suns

    def run(
        self, trace: Trace, method: str, backend: str, labels: Columns, receivers: Receivers
    ) -> Season:
        suns = self._suns
        with progress_of("Tracing", 2000, self._progress) as advance:
            responses = trace(suns.direction, self._seed, lambda share: advance(2000 * share))
        diffuse = dome.sky_radiance(self._weather, self._sky)
        hours = np.hstack([diffuse, diffuse + dome.sun_radiance(self._weather)])
        return Season(
            weather=self._weather,
            bands=self._bands,
            sun_step=suns.step,
            sun_shift=suns.largest_shift,
            method=method,
            seed=self._seed,
            backend=backend,
            _labels=labels,
            _receivers=receivers,
            _spectrum=self._spectrum,
            _hours=Sources(hours, suns.irradiance),
            _responses=responses,
        )
