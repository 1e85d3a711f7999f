"""`lightcanopy sense`."""

from pathlib import Path
from typing import Annotated, cast

from typer import Argument, Option

import lightcanopy as lc
from lightcanopy.cli.output import check_destination, write_table
from lightcanopy.errors import InputError

_EXAMPLE = "example"


def sense(
    scene: Annotated[
        str,
        Argument(
            metavar="SCENE",
            help="A mesh file (OBJ, PLY, STL, glTF, GLB), or 'example' for a built-in plant.",
        ),
    ],
    sensors: Annotated[
        Path | None,
        Option(help="A CSV table of x,y,z in metres and, optionally, id,nx,ny,nz,exponent,area."),
    ] = None,
    unit: Annotated[str, Option(help="The mesh's unit: m, dm, cm, mm, um, in or ft.")] = "m",
    up: Annotated[
        str | None, Option(help="The mesh's upward axis, y or z.  [default: y for glTF, else z]")
    ] = None,
    ground: Annotated[str, Option(help="The albedo of the ground at z = 0, or 'none'.")] = "0.2",
    par: Annotated[
        float, Option(help="PAR on open ground, such as in umol/m2/s. Results have its unit.")
    ] = 500,
    r_fr: Annotated[float, Option(help="The sky's red to far-red ratio.")] = 1.15,
    rays: Annotated[
        float, Option(metavar="N", help="Paths for each sensor; more give smaller errors.")
    ] = 20,
    seed: Annotated[int, Option(help="The same seed gives the same result.")] = 0,
    backend: Annotated[str, Option(help="auto or cpu.")] = "auto",
    out: Annotated[Path | None, Option(help="Write CSV to this file, not to the screen.")] = None,
) -> None:
    """Light, PAR and R/FR at sensors, with standard errors.

    The mesh has the optics of a clover leaf, and stands under a uniform sky.

    \b
    Examples:
      lightcanopy sense example --rays 10000
      lightcanopy sense plant.ply --unit mm --sensors sensors.csv --out light.csv
    """
    from lightcanopy.example import example_sensors
    from lightcanopy.readings import columns_of

    out = None if out == Path("-") else out
    check_destination(out, inputs=[Path(scene), sensors])
    sky = lc.Sky(lc.daylight(par, r_fr))
    canopy = lc.Scene(ground=_as_albedo(ground))
    if scene == _EXAMPLE:
        if (unit, up or "z") != ("m", "z"):
            raise InputError("The example is in metres with z up. Leave out --unit and --up.")
        canopy.add(lc.example_plant())
    else:
        canopy.add(lc.read_mesh(scene, unit=unit, up=up))
        if sensors is None:
            raise InputError("Say where to measure: --sensors FILE, a table of x,y,z in metres.")
    places = example_sensors() if sensors is None else lc.read_sensors(sensors)
    # `rays` is a float so that 1e5 parses; `sense` refuses one that is not whole.
    light = lc.sense(canopy, places, sky, rays=cast("int", rays), seed=seed, backend=backend)
    write_table(columns_of(light), out)


def _as_albedo(text: str) -> float | None:
    if text.lower() == "none":
        return None
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--ground is {text!r}. Give an albedo from 0 to 1, or 'none'.") from None
