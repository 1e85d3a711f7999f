"""The published models of the sky, as the shapes that `emitters.sky_shape` evaluates."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from lightcanopy.scene.lights import towards
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.optics.emitters import sky_shapes

# CIE (1973): (1 - exp(-0.32 / sin elevation)) (0.91 + 10 exp(-3 angle) + 0.45 cos² angle).
_CLEAR = (-1, -0.32, 10 / 0.91, -3, 0.45 / 0.91)

_CLEARNESS_LIMITS = (1.065, 1.230, 1.500, 1.950, 2.800, 4.500, 6.200)

# Table 1 of Perez, Seals and Michalsky (1993): for each class of clearness, four numbers for each
# of a, b, c, d and e.
# fmt: off
_PEREZ = np.array([
    [( 1.3525, -0.2576, -0.2690, -1.4366), (-0.7670,  0.0007,  1.2734, -0.1233),
     ( 2.8000,  0.6004,  1.2375,  1.0000), ( 1.8734,  0.6297,  0.9738,  0.2809),
     ( 0.0356, -0.1246, -0.5718,  0.9938)],
    [(-1.2219, -0.7730,  1.4148,  1.1016), (-0.2054,  0.0367, -3.9128,  0.9156),
     ( 6.9750,  0.1774,  6.4477, -0.1239), (-1.5798, -0.5081, -1.7812,  0.1080),
     ( 0.2624,  0.0672, -0.2190, -0.4285)],
    [(-1.1000, -0.2515,  0.8952,  0.0156), ( 0.2782, -0.1812, -4.5000,  1.1766),
     (24.7219, -13.0812, -37.7000, 34.8438), (-5.0000,  1.5218,  3.9229, -2.6204),
     (-0.0156,  0.1597,  0.4199, -0.5562)],
    [(-0.5484, -0.6654, -0.2672,  0.7117), ( 0.7234, -0.6219, -5.6812,  2.6297),
     (33.3389, -18.3000, -62.2500, 52.0781), (-3.5000,  0.0016,  1.1477,  0.1062),
     ( 0.4659, -0.3296, -0.0876, -0.0329)],
    [(-0.6000, -0.3566, -2.5000,  2.3250), ( 0.2937,  0.0496, -5.6812,  1.8415),
     (21.0000, -4.7656, -21.5906,  7.2492), (-3.5000, -0.1554,  1.4062,  0.3988),
     ( 0.0032,  0.0766, -0.0656, -0.1294)],
    [(-1.0156, -0.3670,  1.0078,  1.4051), ( 0.2875, -0.5328, -3.8500,  3.3750),
     (14.0000, -0.9999, -7.1406,  7.5469), (-3.4000, -0.1078, -1.0750,  1.5702),
     (-0.0672,  0.4016,  0.3017, -0.4844)],
    [(-1.0000,  0.0211,  0.5025, -0.5119), (-0.3000,  0.1922,  0.7023, -1.6317),
     (19.0000, -5.0000,  1.2438, -1.9094), (-4.0000,  0.0250,  0.3844,  0.2656),
     ( 1.0468, -0.3788, -2.4517,  1.4656)],
    [(-1.0500,  0.0289,  0.4260,  0.3590), (-0.3250,  0.1156,  0.7781,  0.0025),
     (31.0625, -14.5000, -46.1148, 55.3750), (-7.2312,  0.4050, 13.3500,  0.6234),
     ( 1.5000, -0.6426,  1.8564,  0.5636)],
])
# fmt: on


def shapes_of(
    model: str,
    sun_elevation: ArrayLike = 90,
    sun_azimuth: ArrayLike = 0,
    clearness: ArrayLike = 1,
    brightness: ArrayLike = 0,
) -> Floats:
    """(skies, 9). Each parameter is one number, or one for each sky."""
    elevation, azimuth, clearness, brightness = np.broadcast_arrays(
        *np.atleast_1d(sun_elevation, sun_azimuth, clearness, brightness)
    )
    shapes = np.zeros((len(elevation), 9))
    shapes[:, :3] = towards(elevation, azimuth)
    if model == "overcast":
        shapes[:, 8] = 2
    elif model == "clear":
        shapes[:, 3:8] = _CLEAR
    elif model == "perez":
        shapes[:, 3:8] = _perez(np.radians(90 - elevation), clearness, brightness)
    return shapes


def evaluate(shapes: Floats, directions: Floats) -> Floats:
    """(skies, directions) relative radiance."""
    values = np.empty((len(shapes), len(directions)))
    sky_shapes(shapes, directions, values)
    return values


def mean_on_ground(shapes: Floats) -> Floats:
    """Each shape's mean as level ground sees it, to about 1e-5."""
    directions, weights = _quadrature()
    # BLAS would cut so long a sum by its number of threads, and round it differently for each.
    return np.asarray((evaluate(shapes, directions) * weights).sum(axis=1))


@functools.cache
def _quadrature() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(96)
    elevation = 45 * (nodes + 1)
    weights = np.repeat(weights * np.sin(np.radians(2 * elevation)), 240)
    directions = towards(elevation[:, None], np.arange(240) * 1.5).reshape(-1, 3)
    return directions, weights / weights.sum()


def _perez(zenith: Floats, clearness: Floats, brightness: Floats) -> Floats:
    kind = np.searchsorted(_CLEARNESS_LIMITS, clearness, side="right")
    # The fit goes wild outside its data. These are the limits that Radiance's gendaylit keeps to.
    delta = np.clip(brightness, np.where((kind >= 1) & (kind <= 4), 0.2, 0.01), 0.6)
    x1, x2, x3, x4 = _PEREZ[kind].transpose(2, 1, 0)
    a, b, c, d, e = x1 + x2 * zenith + delta * (x3 + x4 * zenith)
    _, _, (c1, c2, c3, c4), (d1, d2, d3, d4), _ = _PEREZ[0]
    c = np.where(kind == 0, np.exp((delta * (c1 + c2 * zenith)) ** c3) - c4, c)
    d = np.where(kind == 0, -np.exp(delta * (d1 + d2 * zenith)) + d3 + delta * d4, d)
    b = np.minimum(b, 0)  # above 0, the horizon would be infinitely bright
    # A gradation that is negative all the way up still has a shape, but a plain one is safer.
    a = np.where(1 + a * np.exp(b) > 0, a, -1 + 0 * a)
    return np.column_stack([a, np.where(a == -1, np.minimum(b, -0.01), b), c, d, e])
