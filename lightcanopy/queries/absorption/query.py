"""The query for the light that surfaces absorb."""

from collections.abc import Sequence

from lightcanopy.engine.backends import open_tracer
from lightcanopy.engine.bundles.choice import backend_for_bundles, laid_out, laid_out_if_faster
from lightcanopy.engine.executor import Scheduler
from lightcanopy.engine.packing import pack
from lightcanopy.engine.packing.faces import pack_faces
from lightcanopy.engine.packing.lights import pack_lights
from lightcanopy.engine.packing.optics import absorptance_table, optics_table
from lightcanopy.engine.tracing import rounds
from lightcanopy.errors import InputError
from lightcanopy.queries.absorption.job import MAX_TOTAL_RAYS, Job
from lightcanopy.queries.absorption.result import Absorption, Source
from lightcanopy.queries.execution import executor_for
from lightcanopy.queries.shapes import SceneRecord
from lightcanopy.scene.grouping import Triangles, as_keys, group
from lightcanopy.scene.layout import Layout
from lightcanopy.scene.lights import Lights
from lightcanopy.scene.scene import Scene
from lightcanopy.util import checks

_MOST_ROWS = 1 << 20  # beyond which the rows of instances are traced only when they are asked for


def absorb(
    scene: Scene,
    lights: Lights,
    *,
    total_rays: int | None = None,
    target_error: float | None = None,
    target_by: str | Sequence[str] | None = None,
    method: str = "auto",
    seed: int = 0,
    backend: str = "auto",
    scheduler: "Scheduler | None" = None,
    progress: bool = True,
) -> Absorption:
    """Find the light that falls on each side of every triangle, and how much of it is absorbed.

    Absorbed light comes with its standard error. The same inputs and seed give exactly the same
    numbers, whatever the number of threads.

    Args:
        scene: The meshes, the ground and the tile.
        lights: One light, or a list whose light adds up.
        total_rays: The number of paths for the whole scene, for each of which bundles make eight
            hits. The default suits the scene's size.
        target_error: Trace until each standard error is at most this share of its value. Then
            `total_rays` is a limit.
        target_by: The groups that must meet the target, as any keys of `Absorption.by`. The default
            is "triangle", or "plant" where instances make over a million triangles.
        method: "bundles" rasterises parallel lines, which is far faster in a canopy but has a small
            bias. "paths" has none, and takes the best of "surfaces" (back from the triangles),
            "lights" (forwards onto a tile) and "both". "auto" takes what reaches an error soonest.
        seed: Picks the random numbers.
        backend: "cpu", "cuda", "embree", or "auto" for a GPU if one is there and would gain.
        scheduler: A Dask scheduler's address, or a client, whose workers then do the tracing.
        progress: Whether a long query reports its progress on standard error.
    """
    checks.require_type(scene, Scene, "scene", "Make a Scene() and add() your meshes to it.")
    emitters, irradiance = pack_lights(lights, scene.bands)
    target = rounds.as_target(target_error)
    if target is None and target_by is not None:
        raise InputError("target_by has no use without target_error. Give that too: 0.05 for 5%.")
    asked = checks.as_choice(
        method, "method", ("auto", "bundles", "paths", "surfaces", "lights", "both")
    )
    if asked in ("auto", "bundles", "paths"):
        method = "surfaces" if scene.tile is None else "both"
    if method != "surfaces" and scene.tile is None:
        raise InputError(f"method={method!r} needs a Scene(tile=...). Use method='surfaces'.")
    seed = checks.as_whole_number(seed, "seed", 0, rounds.MAX_SEED)
    executor = executor_for(scene, scheduler)
    backend = (
        backend_for_bundles(backend, executor)
        if asked == "bundles"
        else executor.choose_backend(backend)
    )
    layout = Layout(scene)
    rows_fit = asked == "bundles" or layout.rows <= max(_MOST_ROWS, layout.stored_faces)
    if total_rays is None:
        suitable = default_rays(layout.rows if rows_fit else 20 * len(layout.part))
        total_rays = suitable if target is None else MAX_TOTAL_RAYS
    total_rays = checks.as_whole_number(total_rays, "total_rays", 1, MAX_TOTAL_RAYS)
    keys: tuple[str, ...] = ("triangle",) if rows_fit else ("plant",)
    keys = keys if target_by is None else as_keys(target_by, "target_by")

    world, origin = pack(scene)
    judged = group(layout, keys)
    paths = min(total_rays, max(judged.count, 1) * rounds.likely_rays(total_rays, target))
    chosen_by_auto = backend == "auto"
    backend = backend if executor.is_remote else open_tracer(backend, world, paths).name
    job = Job(
        world=world,
        forward_optics=optics_table(scene, forwards=True),
        absorptance=absorptance_table(scene),
        emitters=emitters,
        lit=irradiance > 0,
        layout=layout,
        faces=pack_faces(scene, layout, origin),
        method=method,
        backend=backend,
        chosen_by_auto=chosen_by_auto,
        executor=executor,
        rays=total_rays,
        target=target,
        seed=seed,
        progress=progress,
    )
    bundled = laid_out(world, job.faces) if asked == "bundles" else None
    if asked == "auto" and rows_fit and backend == "cpu" and not executor.is_remote:
        bundled = laid_out_if_faster(
            world, job.faces, emitters, total_rays if target is None else paths
        )
    keys = ("triangle",) if rows_fit else keys
    with executor:
        pool = job.run(Triangles(layout) if rows_fit else judged, judged, bundled)
        balance = pool.balance()
        if scene.tile is not None and balance is None:
            balance = job.balance(max(pool.spent, 1))
    return Absorption(
        bands=scene.bands,
        total_rays=pool.spent,
        method=pool.method,
        seed=seed,
        backend=executor.backends(backend),
        _irradiance=irradiance,
        _balance=balance,
        _source=Source(layout, {keys: pool.totals}, None if rows_fit else job),
        _scene=SceneRecord(scene),
    )


def default_rays(triangles: int) -> int:
    """A thousand for each triangle while that takes seconds, and then ever fewer."""
    return max(1 << 18, min(1000 * triangles, 1 << 21), min(20 * triangles, 1 << 23))
