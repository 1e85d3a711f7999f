"""`lightcanopy absorb`."""

import sys
from pathlib import Path
from typing import Annotated, cast

from typer import Option

import lightcanopy as lc
from lightcanopy.cli import scenes
from lightcanopy.cli.output import destination, print_table, require_paintable, with_error


def absorb(
    scene: scenes.SceneName,
    by: Annotated[
        str,
        Option(
            help="Give a row per triangle, or per organ, plant, instance, part or material. "
            "Several may be combined, as in plant,organ."
        ),
    ] = "triangle",
    unit: scenes.Unit = None,
    up: scenes.Up = None,
    ground: scenes.Ground = None,
    tile: scenes.Tile = None,
    par: scenes.Par = None,
    r_fr: scenes.RedFarRed = None,
    total_rays: Annotated[
        float | None, Option(metavar="N", help="Total paths.  [default: to suit the scene]")
    ] = None,
    target_error: scenes.TargetError = None,
    method: Annotated[
        str, Option(help="auto, bundles or paths; or paths from surfaces, lights or both.")
    ] = "auto",
    seed: scenes.Seed = 0,
    backend: scenes.Backend = "auto",
    scheduler: scenes.Scheduler = None,
    out: scenes.Out = None,
    colour: scenes.Colour = None,
    organs: scenes.Organs = None,
    whole: scenes.Whole = False,
    voxel: scenes.Voxel = None,
) -> None:
    """Compute the light that each triangle or organ absorbs, with standard errors.

    The columns absorbed_*, front_* and back_* are per m² of one side, in the unit of the
    light, and total_* is absorbed_* times the area. A tile's balance goes to standard error.

    \b
    Examples:
      lightcanopy absorb example --by organ
      lightcanopy absorb plant.ply --unit mm --tile 0,0,0.5,0.25 --out light.csv
      lightcanopy absorb plant.obj --up y --out light.glb
      lightcanopy absorb field.toml --by plant --target-error 0.01
    """
    from lightcanopy.queries.absorption.result import columns_of
    from lightcanopy.scene.grouping import Triangles, as_keys
    from lightcanopy.scene.layout import Layout
    from lightcanopy.util.reading import files_read

    out = destination(out, inputs=[Path(scene)], colour=colour)
    keys = as_keys(by.replace(" ", "").split(","), "--by")
    with files_read() as inputs:
        found = scenes.load_scene(
            scene,
            unit=unit,
            up=up,
            ground=ground,
            tile=tile,
            organs=organs,
            whole=whole,
            voxel=voxel,
        )
    destination(out, inputs)
    require_paintable(out, colour, found.scene, of="absorb", triangles=True)
    if keys == ("triangle",):
        Triangles(Layout(found.scene))  # refuses more rows than fit, before any are traced
    light = lc.absorb(
        found.scene,
        scenes.lights_of(found, par, r_fr),
        total_rays=cast("int | None", total_rays),
        target_error=target_error,
        target_by=None if target_error is None else keys,
        method=method,
        seed=seed,
        backend=backend,
        scheduler=scheduler,
    )
    if out is None:
        print_table(columns_of(light, keys), optional=("front_", "back_", "rays", "total_"))
    else:
        light.save(out, by=keys, colour=colour)
    if found.scene.tile is not None:
        _report(light.balance, light.bands)


def _report(balance: "lc.Balance", bands: tuple[str, ...]) -> None:
    shares = {
        "canopy": (balance.canopy, balance.canopy_stderr),
        "ground": (balance.ground, balance.ground_stderr),
        "escaped": (balance.escaped, balance.escaped_stderr),
    }
    for i, band in enumerate(bands):
        texts = (
            f"{fate} {with_error(value[i], error[i])}" for fate, (value, error) in shares.items()
        )
        print(f"Balance in {band}: {', '.join(texts)}", file=sys.stderr)
