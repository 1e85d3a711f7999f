"""The light that each patch of the sky holds at each hour."""

import numpy as np

from lightcanopy.engine.packing.skies import evaluate, shapes_of
from lightcanopy.scene.lights import towards
from lightcanopy.util.checks import Floats
from lightcanopy.weather.weather import Weather
from lightcanopy_kernels.maths.patches import IN_RING, PATCHES, RING_STARTS, STEP
from lightcanopy_kernels.runtime.threads import chunks, run_all

_RING_LOW = np.arange(0, 90, STEP)
_RING = np.repeat(np.arange(len(IN_RING)), IN_RING)


def _points(up: Floats, around: Floats) -> Floats:
    """(patches, points, 3): directions at these shares of each patch's height and width."""
    rank = np.arange(PATCHES) - RING_STARTS[_RING]
    azimuth = 360 * (rank[:, None] + around) / IN_RING[_RING, None]
    return towards(_RING_LOW[_RING, None] + STEP * up, azimuth)


_CENTRES = _points(np.array([0.5]), np.array([0.5]))[:, 0]
_FINE = 21  # points of a Fibonacci lattice
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
_POINTS = _points(np.repeat(_GAUSS, 2), np.tile(_GAUSS, 2))

# Each patch's share of the light that an even sky gives level ground.
_SHARES = (np.diff(np.sin(np.radians([*_RING_LOW, 90])) ** 2) / IN_RING)[_RING]


def quadrature() -> tuple[Floats, Floats]:
    """Give (patches, points, 3) directions, and their shares of an even sky's irradiance."""
    rank = np.arange(_FINE)
    points = _points((rank + 0.5) / _FINE, (rank * 13 % _FINE + 0.5) / _FINE)
    weights = points[:, :, 2] * np.hypot(points[:, :, 0], points[:, :, 1])
    return points, weights * (_SHARES / weights.sum(axis=1))[:, None]


def sky_radiance(weather: Weather, model: str) -> Floats:
    """(hours, patches): pi times the mean radiance of the sky."""
    lit = np.flatnonzero(weather.diffuse > 0)
    parameters = np.maximum(weather.elevation, 0), weather.azimuth, weather.clearness
    shapes = shapes_of(model, *(each[lit] for each in (*parameters, weather.brightness)))
    weights = _POINTS[:, :, 2] * np.hypot(_POINTS[:, :, 0], _POINTS[:, :, 1])
    weights /= weights.sum(axis=1, keepdims=True)
    radiance = np.zeros((len(weather), PATCHES))

    def fill(piece: slice) -> None:
        values = evaluate(shapes[piece], _POINTS.reshape(-1, 3)).reshape(-1, *weights.shape)
        means = np.einsum("hpq,pq->hp", values, weights)
        radiance[lit[piece]] = means * (weather.diffuse[lit[piece]] / (means @ _SHARES))[:, None]

    run_all(fill, chunks(len(lit), 256))
    return radiance


def sun_radiance(weather: Weather) -> Floats:
    """The same for the sun, spread over the patches around it. Only scattered light uses this."""
    lit = weather.direct > 0
    cosine = towards(weather.elevation[lit], weather.azimuth[lit]) @ _CENTRES.T
    nearness = np.maximum(1 - np.degrees(np.arccos(np.minimum(cosine, 1))) / (1.2 * STEP), 0)
    radiance = np.zeros((len(weather), PATCHES))
    radiance[lit] = nearness * (weather.direct[lit] / (nearness @ _SHARES))[:, None]
    return radiance
