"""A textbook path tracer, to check lightcanopy against.

It shares no code, tables or random numbers with lightcanopy, and reads scenes only through their
public attributes. Every ray is tested against every triangle, each band has paths of its own, and
a path is reflected, transmitted or absorbed whole. Keep it plain: its worth is that it can be read.

The irradiance E at a point x of a surface with normal n is the suns' direct light plus pi times the
mean radiance L over cosine-weighted directions. The radiance that leaves the near face of a leaf is

    L = r E(x, n) / pi + t_diffuse E(x, -n) / pi + t_direct L_behind

where r is of the near face and t of the far one, since that is where transmitted light arrived.
"""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numba import njit

EPSILON = 1e-9  # metres that a ray must travel, so that it does not hit the surface that it leaves
SKY, GROUND = -1, -2  # what a ray meets, if no triangle
FRONT, BACK = 0, 1
UP = (0.0, 0.0, 1.0)


class World(NamedTuple):
    """A scene and its lights in one band."""

    corners: np.ndarray  # (triangles, 3, 3), anticlockwise when seen from the front
    reflectance: np.ndarray  # (triangles, 2), for light that arrives on the FRONT and on the BACK
    diffuse: np.ndarray  # transmittance, likewise
    direct: np.ndarray
    albedo: float
    top: float  # the height above which there is only sky
    tile: tuple[float, float, float, float]  # infinite if the scene does not repeat
    to_sun: np.ndarray  # (suns, 3)
    beam: np.ndarray  # (suns,): irradiance across the beam
    uniform: float  # each sky's irradiance on open ground
    overcast: float


# Vectors


@njit(cache=True)
def vector(array):
    return array[0], array[1], array[2]


@njit(cache=True)
def scaled(a, k):
    return k * a[0], k * a[1], k * a[2]


@njit(cache=True)
def along(a, t, b):
    return a[0] + t * b[0], a[1] + t * b[1], a[2] + t * b[2]


@njit(cache=True)
def minus(a, b):
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@njit(cache=True)
def dot(a, b):
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@njit(cache=True)
def cross(a, b):
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@njit(cache=True)
def unit(a):
    return scaled(a, 1 / math.sqrt(dot(a, a)))


# Geometry


@njit(cache=True)
def corners_of(corners, i):
    return (
        (corners[i, 0, 0], corners[i, 0, 1], corners[i, 0, 2]),
        (corners[i, 1, 0], corners[i, 1, 1], corners[i, 1, 2]),
        (corners[i, 2, 0], corners[i, 2, 1], corners[i, 2, 2]),
    )


@njit(cache=True)
def distance_to_triangle(origin, direction, a, b, c):
    """Möller and Trumbore (1997). Infinite for a miss."""
    edge1, edge2, s = minus(b, a), minus(c, a), minus(origin, a)
    p, q = cross(direction, edge2), cross(s, edge1)
    determinant = dot(edge1, p)
    if determinant == 0:
        return math.inf
    u, v, t = scaled((dot(s, p), dot(direction, q), dot(edge2, q)), 1 / determinant)
    return t if u >= 0 and v >= 0 and u + v <= 1 and t > EPSILON else math.inf


@njit(cache=True)
def distance_to_wall(position, speed, low, high):
    """How far a ray goes before one of its coordinates leaves [low, high]."""
    return math.inf if speed == 0 else ((high if speed > 0 else low) - position) / speed


@njit(cache=True)
def next_hit(world, origin, direction):
    """The triangle that a ray meets, or GROUND or SKY, and where."""
    xmin, ymin, xmax, ymax = world.tile
    while True:
        hit, nearest = SKY, distance_to_wall(origin[2], direction[2], 0.0, world.top)
        if direction[2] < 0:
            hit = GROUND
        for i in range(len(world.corners)):
            a, b, c = corners_of(world.corners, i)
            t = distance_to_triangle(origin, direction, a, b, c)
            if t < nearest:
                hit, nearest = i, t

        to_x = distance_to_wall(origin[0], direction[0], xmin, xmax)
        to_y = distance_to_wall(origin[1], direction[1], ymin, ymax)
        if nearest <= min(to_x, to_y):
            return hit, along(origin, nearest, direction)

        # The periodic boundary: a ray that leaves the tile comes back in at the opposite wall.
        x, y, z = along(origin, min(to_x, to_y), direction)
        if to_x < to_y:
            x = xmin if direction[0] > 0 else xmax
        else:
            y = ymin if direction[1] > 0 else ymax
        origin = x, y, z


@njit(cache=True)
def faces_met(world, triangle, direction):
    """The near face's normal, the near face and the far face, for a ray that meets a triangle."""
    a, b, c = corners_of(world.corners, triangle)
    front = unit(cross(minus(b, a), minus(c, a)))
    if dot(front, direction) < 0:
        return front, FRONT, BACK
    return scaled(front, -1.0), BACK, FRONT


# Light


@njit(cache=True)
def cosine_direction(normal, random):
    """A normal plus a uniform point on the unit sphere is distributed by the cosine."""
    z, angle = 2 * random.random() - 1, 2 * math.pi * random.random()
    radius = math.sqrt(1 - z * z)
    return unit(along(normal, 1.0, (radius * math.cos(angle), radius * math.sin(angle), z)))


@njit(cache=True)
def sky_radiance(world, direction):
    """The CIE overcast sky is L_z (1 + 2 cos(zenith)) / 3, so the ground gets 7 pi L_z / 9."""
    zenith = 9 * world.overcast / (7 * math.pi)
    return world.uniform / math.pi + zenith * (1 + 2 * direction[2]) / 3


@njit(cache=True)
def transmittance(world, point, to_sun):
    """The share of a beam that reaches a point, straight through any leaves on the way."""
    share = 1.0
    while share > 0:
        hit, point = next_hit(world, point, to_sun)
        if hit == SKY:
            break
        _, _, far = faces_met(world, hit, to_sun)
        share *= world.direct[hit, far]
    return share


@njit(cache=True)
def direct_sunlight(world, point, normal):
    """Next-event estimation: no sampled direction could find a sun."""
    total = 0.0
    for sun in range(len(world.beam)):
        to_sun = vector(world.to_sun[sun])
        cosine = dot(normal, to_sun)
        if cosine > 0:
            total += world.beam[sun] * cosine * transmittance(world, point, to_sun)
    return total


@njit(cache=True)
def trace_path(world, point, normal, random):
    """One unbiased sample of the irradiance at a point."""
    total = direct_sunlight(world, point, normal)
    direction = cosine_direction(normal, random)
    while True:
        hit, point = next_hit(world, point, direction)
        if hit == SKY:
            return total + math.pi * sky_radiance(world, direction)
        if hit == GROUND:
            normal, reflected, diffuse, direct = UP, world.albedo, 0.0, 0.0
        else:
            normal, near, far = faces_met(world, hit, direction)
            reflected = world.reflectance[hit, near]
            diffuse, direct = world.diffuse[hit, far], world.direct[hit, far]

        u = random.random()
        if u < direct:
            continue
        if u < direct + diffuse:
            normal = scaled(normal, -1.0)
        elif u >= direct + diffuse + reflected:
            return total  # absorbed
        total += direct_sunlight(world, point, normal)
        direction = cosine_direction(normal, random)


@njit(cache=True)
def trace_paths(world, points, normals, random):
    samples = np.empty(len(points))
    for i in range(len(points)):
        samples[i] = trace_path(world, vector(points[i]), vector(normals[i]), random)
    return samples


# Reading a scene


def in_band(value, scene, band):
    """A value may be one number, a sequence in the order of the bands, or a mapping by name."""
    if isinstance(value, Mapping):
        return float(value[band])
    return float(np.broadcast_to(value, len(scene.bands))[scene.bands.index(band)])


def triangles_of(scene):
    assert all(part.at is None for part in scene.parts), "write instances out first"
    return np.concatenate([part.mesh.vertices[part.mesh.faces] for part in scene.parts])


def optics_of(scene, band):
    """Reflectance, diffuse and direct transmittance, each (triangles, 2)."""

    def of_face(material):
        r, t = (in_band(v, scene, band) for v in (material.reflectance, material.transmittance))
        return {"diffuse": (r, t, 0), "direct": (r, 0, t)}[material.transmission]

    rows = [
        (of_face(part.material), of_face(part.material.back or part.material))
        for part in scene.parts
        for _ in part.mesh.faces
    ]
    return np.moveaxis(np.array(rows, float), 2, 0)


def copies_in_tile(corners, tile):
    """Every copy of a triangle that reaches into the tile, and which triangle it is a copy of."""
    low, high = np.reshape(tile, (2, 2))
    period, copies, originals = high - low, [], []
    for index, triangle in enumerate(corners):
        first = np.ceil((low - triangle[:, :2].max(axis=0)) / period).astype(int)
        last = np.floor((high - triangle[:, :2].min(axis=0)) / period).astype(int)
        for steps in itertools.product(*map(range, first, last + 1)):
            copies.append(triangle + np.append(steps * period, 0))
            originals.append(index)
    return np.array(copies), originals


def world_of(scene, lights, band):
    corners, optics = triangles_of(scene).astype(float), optics_of(scene, band)
    tile = (-math.inf, -math.inf, math.inf, math.inf)
    if scene.tile is not None:
        tile = tuple(map(float, scene.tile))
        corners, originals = copies_in_tile(corners, tile)
        optics = optics[:, originals]
    reflectance, diffuse, direct = np.ascontiguousarray(optics)
    assert (reflectance + (diffuse + direct)[:, ::-1] <= 1).all(), "these are used as chances"
    assert scene.ground is not None, "the world ends at the ground"

    skies, to_sun, beam = {"uniform": 0.0, "overcast": 0.0}, [], []
    for light in lights:
        on_the_ground = in_band(light.irradiance, scene, band)
        if hasattr(light, "model"):
            skies[light.model] += on_the_ground
        else:  # azimuth runs clockwise from north, which is +y
            up, around = np.radians([light.elevation, light.azimuth])
            to_sun.append((np.cos(up) * np.sin(around), np.cos(up) * np.cos(around), np.sin(up)))
            beam.append(on_the_ground / np.sin(up))
    return World(
        corners=corners,
        reflectance=reflectance,
        diffuse=diffuse,
        direct=direct,
        albedo=in_band(scene.ground, scene, band),
        top=corners[..., 2].max() + 1e-6,
        tile=tile,
        to_sun=np.reshape(to_sun, (-1, 3)),
        beam=np.array(beam, float),
        **skies,
    )


# Queries. Each gives means and their standard errors, both (rows, bands).


def irradiance(world, points, normals, random):
    """One sample at each point."""
    points, normals = (np.array(each, float) for each in np.broadcast_arrays(points, normals))
    if math.isfinite(world.tile[0]):
        low, high = np.reshape(world.tile, (2, 2))
        points[:, :2] = low + (points[:, :2] - low) % (high - low)
    return trace_paths(world, np.ascontiguousarray(points), np.ascontiguousarray(normals), random)


def mean_and_stderr(samples):
    """Of (bands, rows, paths) samples."""
    samples = np.array(samples)
    return samples.mean(axis=2).T, samples.std(axis=2, ddof=1).T / math.sqrt(samples.shape[2])


def sense(scene, sensors, lights, *, paths, seed):
    """The irradiance at each sensor."""
    assert (sensors.area == 0).all(), "sensors are points"
    assert (sensors.exponent == 1).all(), "sensors read irradiance"
    random = np.random.default_rng(seed)

    def samples_in(band):
        world = world_of(scene, lights, band)
        for position, normal in zip(sensors.position, sensors.normal, strict=True):
            yield irradiance(world, np.tile(position, (paths, 1)), normal, random)

    return mean_and_stderr([list(samples_in(band)) for band in scene.bands])


def absorb(scene, lights, *, paths, seed):
    """What each triangle absorbs through both faces, for each m² of one side."""
    random = np.random.default_rng(seed)

    def samples_in(band):
        world, absorptance = world_of(scene, lights, band), 1 - optics_of(scene, band).sum(axis=0)
        for (a, b, c), (of_front, of_back) in zip(triangles_of(scene), absorptance, strict=True):
            points = random.dirichlet((1, 1, 1), paths) @ (a, b, c)  # uniform over the triangle
            normal = np.cross(b - a, c - a) / np.linalg.norm(np.cross(b - a, c - a))
            front, back = (irradiance(world, points, side, random) for side in (normal, -normal))
            yield of_front * front + of_back * back

    return mean_and_stderr([list(samples_in(band)) for band in scene.bands])
