"""Decide whether bundles can light a scene, and whether they would beat paths.

The rules rest on the benchmarks. None depends on a clock, so a seed always gives the same result.
"""

import numpy as np

from lightcanopy.engine.bundles.budget import HITS_PER_RAY, fewest_rays, silhouettes
from lightcanopy.engine.bundles.triangles import Triangles, triangles_of
from lightcanopy.engine.executor import Executor
from lightcanopy.errors import InputError, warn
from lightcanopy.util import memory
from lightcanopy_kernels.bundles.layout import BANDS_IN_ROW
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.runtime.threads import thread_count
from lightcanopy_kernels.sources.faces import Faces
from lightcanopy_kernels.traversal.world import GROUND, World

_FEWEST_RAYS = 1 << 17  # that repay the pilot, and Python's work
_FEWEST_TRIANGLES = 500  # below which the noise of shared directions outweighs their speed
_SPARSEST = 0.5  # hits for each line, on average
_TYPICAL_HITS = 8  # on the median triangle, or too many would need paths of their own
_FLATTEST = 2000  # a scene's width over its height
_LOWEST_BEAM = 0.01  # the sine of its elevation
_GRAZING, _MOST_GRAZING = 0.1, 0.25  # a sine below which patches are lit unevenly; a share of light
_MOST_LEAKING = 1 / 3  # of the triangles, which then need paths
_BRIGHTEST = 0.96  # of a leaf's reflectance and transmittance together

# For each triangle: the bytes that all bands share, and those of each group of bands.
_BYTES, _THREAD_BYTES = (500, 700), (80, 130)


def backend_for_bundles(backend: str, executor: Executor) -> str:
    """Check a backend that was asked for together with bundles, and give the one that they use."""
    if executor.is_remote or backend not in ("auto", "cpu"):
        given = "a scheduler" if executor.is_remote else f"backend={backend!r}"
        raise InputError(
            f"method='bundles' runs on this computer's CPU, so it cannot be used with {given}. "
            "Leave out one of the two."
        )
    return "cpu"


def laid_out(world: World, faces: Faces) -> Triangles | None:
    """Give a scene's triangles for bundles, or None if it has none or bundles cannot light it."""
    rows, bands = int(faces.first_row[-1]), world.optics.shape[-1]
    memory.require(
        _memory(rows, bands, _BYTES),
        f"Writing out {rows:,} triangles in {bands} bands for bundles",
        "Use method='auto', or a smaller tile.",
    )
    triangles = triangles_of(world, faces)
    if len(triangles.row) and _is_too_wide(triangles):
        warn(
            "Tracing paths, because the scene is too wide for its height: bundles could not tell "
            "its surfaces apart. Use the ground or a tile in place of a vast floor or roof."
        )
        return None
    return triangles if len(triangles.row) else None


def _is_too_wide(triangles: Triangles) -> bool:
    """Lines are placed in single precision, and patches are cut from what the scene affords."""
    size = np.ptp(triangles.box, axis=0)
    return bool(size[:2].max() > _FLATTEST * max(size[2], 1e-3 * triangles.tile.max()))


def laid_out_if_faster(
    world: World, faces: Faces, emitters: Emitters, rays: float
) -> Triangles | None:
    """The same, but only if bundles would be the better way to spend so many rays."""
    rows, bands = int(faces.first_row[-1]), world.optics.shape[-1]
    if (
        rows < _FEWEST_TRIANGLES
        or rays < max(fewest_rays(rows), _FEWEST_RAYS)
        or emitters.direction[:, 2].min(initial=1) < _LOWEST_BEAM
        or _grazing_share(emitters) > _MOST_GRAZING
        or world.optics[GROUND + 1 :].sum(axis=2).max(initial=0) > _BRIGHTEST
        or not memory.fits(2 * _memory(rows, bands, _BYTES))
    ):
        return None
    triangles = triangles_of(world, faces)
    if not len(triangles.row) or _is_too_wide(triangles) or triangles.leaks.mean() > _MOST_LEAKING:
        return None
    filled, covered = silhouettes(triangles)
    typical = np.median(triangles.area[:: len(triangles.area) // 1024 + 1])
    is_fine = typical / (2 * filled) * rays * HITS_PER_RAY >= _TYPICAL_HITS
    return triangles if filled >= _SPARSEST * covered and is_fine else None


def _grazing_share(emitters: Emitters) -> float:
    sine = emitters.direction[:, 2]
    return float(((sine * (sine < _GRAZING)) @ emitters.irradiance).max())


def threads_for(triangles: int, bands: int) -> int:
    """Give as many as there is memory for. Their number does not change the result."""
    shared, own = (_memory(triangles, bands, sizes) for sizes in (_BYTES, _THREAD_BYTES))
    threads = thread_count()
    while threads > 1 and not memory.fits(1.25 * (shared + threads * own)):
        threads //= 2
    return threads


def _memory(triangles: int, bands: int, sizes: tuple[int, int]) -> int:
    return triangles * (sizes[0] + sizes[1] * -(-bands // BANDS_IN_ROW))
