"""Decide whether bundles can light a scene, and whether they would beat paths.

The rules rest on the benchmarks. None depends on a clock, so a seed always gives the same result.
"""

import numpy as np

from lightcanopy.engine.bundles.budget import fewest_rays, silhouettes
from lightcanopy.engine.bundles.triangles import Triangles, triangles_of
from lightcanopy.engine.executor import Executor
from lightcanopy.engine.packing.tiling import all_memory
from lightcanopy.errors import InputError
from lightcanopy_kernels.bundles.layout import BANDS_IN_ROW
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.runtime.threads import thread_count
from lightcanopy_kernels.sources.faces import Faces
from lightcanopy_kernels.traversal.world import GROUND, World

_FEWEST_RAYS = 1 << 17  # that repay the pilot, and Python's work
_SPARSEST = 0.5  # hits for each line, on average
_LOWEST_BEAM = 0.01  # the sine of its elevation
_BRIGHTEST = 0.96  # of a leaf's reflectance and transmittance together

# For each triangle: the bytes that all bands share, and those of each group of bands.
_BYTES, _THREAD_BYTES = (400, 600), (80, 130)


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
    """Give a scene's triangles for bundles, or None if it has no surface that light can reach."""
    rows, bands = int(faces.first_row[-1]), world.optics.shape[-1]
    if (needed := _memory(rows, bands, _BYTES)) > all_memory():
        raise InputError(
            f"Bundles write out every instance, and {rows:,} triangles in {bands} bands need about "
            f"{needed / 1e9:,.0f} GB. This computer has {all_memory() / 1e9:.0f} GB. Use "
            "method='auto', or a smaller tile."
        )
    triangles = triangles_of(world, faces)
    return triangles if len(triangles.row) else None


def laid_out_if_faster(
    world: World, faces: Faces, emitters: Emitters, rays: float
) -> Triangles | None:
    """The same, but only if bundles would be the better way to spend so many rays."""
    rows, bands = int(faces.first_row[-1]), world.optics.shape[-1]
    if (
        rays < max(fewest_rays(rows), _FEWEST_RAYS)
        or emitters.direction[:, 2].min(initial=1) < _LOWEST_BEAM
        or world.optics[GROUND + 1 :].sum(axis=2).max(initial=0) > _BRIGHTEST
        or _memory(rows, bands, _BYTES) > all_memory() / 2
        or (triangles := laid_out(world, faces)) is None
    ):
        return None
    filled, covered = silhouettes(triangles)
    return triangles if filled >= _SPARSEST * covered else None


def threads_for(triangles: int, bands: int) -> int:
    """Give as many as there is memory for. Their number does not change the result."""
    spare = 0.8 * all_memory() - _memory(triangles, bands, _BYTES)
    return int(np.clip(spare // _memory(triangles + 1, bands, _THREAD_BYTES), 1, thread_count()))


def _memory(triangles: int, bands: int, sizes: tuple[int, int]) -> int:
    return triangles * (sizes[0] + sizes[1] * -(-bands // BANDS_IN_ROW))
