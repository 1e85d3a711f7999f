"""`lightcanopy sense`."""

from pathlib import Path
from typing import Annotated, cast

from typer import Option

import lightcanopy as lc
from lightcanopy.cli import scenes
from lightcanopy.cli.output import destination, print_table, require_paintable


def sense(
    scene: scenes.SceneName,
    sensors: scenes.SensorFile = None,
    unit: scenes.Unit = None,
    up: scenes.Up = None,
    ground: scenes.Ground = None,
    tile: scenes.Tile = None,
    par: scenes.Par = None,
    r_fr: scenes.RedFarRed = None,
    rays: Annotated[
        float | None,  # so that 1e5 parses; the query refuses one that is not whole
        Option(metavar="N", help="Paths per sensor. More give smaller errors.  [default: 20]"),
    ] = None,
    lines: Annotated[
        int, Option(metavar="N", help="Rays that start each path under a sky, from 1 to 8.")
    ] = 8,
    target_error: scenes.TargetError = None,
    method: Annotated[
        str, Option(help="paths, bundles (faster for many sensors), or auto.")
    ] = "paths",
    seed: scenes.Seed = 0,
    backend: scenes.Backend = "auto",
    scheduler: scenes.Scheduler = None,
    out: scenes.Out = None,
    colour: scenes.Colour = None,
    whole: scenes.Whole = False,
    voxel: scenes.Voxel = None,
    sheet: scenes.Sheet = None,
    decimal: scenes.Decimal = None,
    skip: scenes.Skip = None,
    columns: scenes.Columns = None,
) -> None:
    """Compute the light, PAR and R/FR at sensors, with standard errors.

    A mesh has the optics of a clover leaf, and stands under a uniform sky. A scene file gives its
    own materials, lights and sensors.

    \b
    Examples:
      lightcanopy sense example --rays 10000
      lightcanopy sense plant.ply --unit mm --sensors sensors.csv --out light.csv
      lightcanopy sense plant.glb --sensors plan.xlsx --sheet June --out light.parquet
      lightcanopy sense field.toml --target-error 0.01
    """
    from lightcanopy.queries.readings import columns_of
    from lightcanopy.util.reading import files_read

    out = destination(out, inputs=[Path(scene), sensors], colour=colour)
    with files_read() as inputs:
        found = scenes.load_scene(
            scene, unit=unit, up=up, ground=ground, tile=tile, whole=whole, voxel=voxel
        )
    destination(out, inputs)
    require_paintable(out, colour, found.scene, of="sense", triangles=False)
    light = lc.sense(
        found.scene,
        scenes.sensors_of(found, sensors, **scenes.table_options(sheet, decimal, skip, columns)),
        scenes.lights_of(found, par, r_fr),
        rays=cast("int | None", rays),
        lines=lines,
        target_error=target_error,
        method=method,
        seed=seed,
        backend=backend,
        scheduler=scheduler,
    )
    if out is None:
        print_table(columns_of(light))
    else:
        light.save(out, colour=colour)
