"""Warnings about geometry that can be traced, but is probably a mistake."""

import numpy as np

from lightcanopy.errors import warn
from lightcanopy.scene.mesh import Mesh, checked_geometry, sample_corners, triangle_areas
from lightcanopy.scene.placement import scattered_over
from lightcanopy.util.checks import Floats

_TALLEST_PLANT = 120.0  # metres
_SMALLEST_PLANT = 0.002
_COARSEST_FOLIAGE = 0.25  # m² in the median triangle of a mesh that has many
_MANY_TRIANGLES = 100
_BURIED_SHARE = 1 / 3
_FAR = 20.0  # metres


def warn_if_misplaced(mesh: Mesh, at: Floats | None, *, has_ground: bool) -> None:
    vertices, faces, _ = checked_geometry(mesh)
    corners = sample_corners(vertices, faces)
    areas = triangle_areas(corners)
    many = len(faces) >= _MANY_TRIANGLES
    if many and (corners == corners.astype(np.float32)).all():
        spacing = np.spacing(np.abs(corners).max().astype(np.float32))
        if spacing > 1e-3 and np.sqrt(np.median(areas)) < 20 * spacing:
            warn(
                f"The mesh's coordinates seem to have been stored in single precision, which this "
                f"far from the origin rounds them to {spacing:.2g} m. Move it to the origin before "
                "exporting it, or keep it in double precision."
            )
    heights = scattered_over(corners, at)[:, :, 2]
    if at is not None:  # the size of one plant, not of the field
        corners = scattered_over(corners, at[:1])
        areas = triangle_areas(corners)
    if not areas.any():
        return
    size = np.ptp(corners.reshape(-1, 3), axis=0)
    # Floors, walls and terrain may be of any size, but have few triangles or are fairly flat.
    coarse = np.median(areas) > _COARSEST_FOLIAGE and size[2] > 0.25 * size.max()
    too_large = many and (coarse or size[2] > _TALLEST_PLANT)
    if too_large or size.max() < _SMALLEST_PLANT:
        size = np.ptp(vertices, axis=0) if at is None else size
        warn(
            f"The mesh measures {size[0]:.3g} x {size[1]:.3g} x {size[2]:.3g} m, which is "
            f"{'large' if too_large else 'small'} for plants. Is its unit right? Meshes are in "
            'metres unless you say otherwise: read_mesh(path, unit="mm"), or --unit mm.'
        )
    buried = areas[heights.mean(axis=1) < -1e-6].sum() / areas.sum()
    if has_ground and buried > _BURIED_SHARE:
        warn(
            f"About {buried:.0%} of the mesh lies below the ground (z = 0), where no light goes. "
            'Raise it, give its up axis (read_mesh(path, up="y"), or --up y), or remove the '
            "ground (Scene(ground=None), or --ground none)."
        )


def warn_if_apart(low: Floats, high: Floats, positions: Floats, *, has_ground: bool) -> None:
    """Warn if geometry with this box is far from the ground, or from most of the sensors."""
    if has_ground and low[2] > max(_FAR, 3 * (high[2] - low[2])):
        warn(
            f"The lowest triangle is {low[2]:,.0f} m above the ground, which is at z = 0. Check "
            "the unit, or subtract the site's altitude from meshes and sensors."
        )
    reach = max(_FAR, 20 * (high - low).max())
    far = ((positions < low - reach) | (positions > high + reach)).any(axis=1)
    if 2 * far.sum() > len(positions):
        warn(
            f"{far.sum():,} of {len(positions):,} sensors are over {reach:,.0f} m from every "
            f"triangle; the first is at {positions[far][0].tolist()}. Sensors are in metres, "
            "whatever the mesh's unit, and in the mesh's own coordinates."
        )
    elif len(positions) > 1 and _are_in_centimetres(positions, low, high):
        warn(
            "Every sensor is far from the triangles, and would be among them if its coordinates "
            "were centimetres. Give sensors in metres."
        )


def _are_in_centimetres(positions: Floats, low: Floats, high: Floats) -> bool:
    def away(points: Floats) -> Floats:
        return np.asarray(np.maximum(low - points, points - high).max(axis=1) / (high - low).max())

    return bool(
        (high > low).all() and away(positions).min() > 5 and away(positions / 100).max() <= 0
    )


def warn_if_too_wide(corners: Floats, rounding: float) -> None:
    """Warn if triangles, given about the scene's centre, are too far out for their size."""
    sizes = np.sqrt(triangle_areas(corners))
    distances = np.abs(corners).max(axis=(1, 2), initial=0)
    blurred = (rounding * distances > np.maximum(0.02 * sizes, 1e-4)) & (sizes > 0)
    if blurred.any():
        distance = distances[blurred].max()
        warn(
            f"Small triangles lie {distance:,.0f} m from the centre of the scene, where positions "
            f"are good to only {1000 * rounding * distance:.2g} mm. Check that all meshes use the "
            "same coordinates, or trace far-apart plots as separate scenes."
        )
