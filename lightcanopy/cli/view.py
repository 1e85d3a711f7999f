"""`lightcanopy view`."""

from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Option

import lightcanopy as lc
from lightcanopy.cli import scenes
from lightcanopy.errors import InputError


def view(
    subject: Annotated[
        str,
        Argument(
            metavar="SCENE|RUN",
            help="A TOML scene file, a mesh file, 'example', or a folder from `lightcanopy grow`.",
        ),
    ],
    out: Annotated[
        Path | None,
        Option(
            help="A page (.html), a picture (.png, .pdf, .svg) or an animation of a run (.gif).  "
            "[default: NAME.html, in this folder]"
        ),
    ] = None,
    colour: Annotated[
        str | None,
        Option(
            "--colour",
            "--color",
            help="Colour by r_fr, absorbed_BAND, incident_BAND, organ or species.  "
            "[default: absorbed_par]",
        ),
    ] = None,
    limits: Annotated[
        str | None, Option(metavar="LOW,HIGH", help="The values at the ends of the colour scale.")
    ] = None,
    colormap: Annotated[str | None, Option(help="One of matplotlib's, such as magma.")] = None,
    dpi: Annotated[float | None, Option(help="A picture's dots an inch.  [default: 150]")] = None,
    wrap: Annotated[
        bool, Option(help="Whether what hangs over one side of a tile comes in at the other.")
    ] = True,
    time: Annotated[
        float | None,
        Option(help="Show only the run's frame nearest to this time, in the species' unit."),
    ] = None,
    sensors: scenes.SensorFile = None,
    unit: scenes.Unit = None,
    up: scenes.Up = None,
    organs: scenes.Organs = None,
    whole: scenes.Whole = False,
    voxel: scenes.Voxel = None,
    sheet: scenes.Sheet = None,
    decimal: scenes.Decimal = None,
    ground: scenes.Ground = None,
    tile: scenes.Tile = None,
    par: scenes.Par = None,
    r_fr: scenes.RedFarRed = None,
    light_unit: Annotated[
        str | None, Option(help="The unit of your lights, for the legend, such as W/m2.")
    ] = None,
    region: Annotated[
        str | None, Option(metavar="XMIN,YMIN,XMAX,YMAX", help="Draw only this part, in metres.")
    ] = None,
    max_triangles: Annotated[
        float, Option(metavar="N", help="The most to draw. A larger scene is simplified.")
    ] = 200_000,
    rays: Annotated[
        float | None,
        Option(metavar="N", help="Paths per triangle drawn.  [default: 16 to 1024]"),
    ] = None,
    elevation: Annotated[float, Option(help="View from this many degrees above ground.")] = 30,
    azimuth: Annotated[float, Option(help="View from here, in degrees east of north.")] = 205,
    seed: scenes.Seed = 0,
    backend: scenes.Backend = "auto",
) -> None:
    """See a canopy in 3D, coloured by absorbed light or R/FR.

    The page is one file that works offline. For a run it has a time slider and charts. The light
    is always traced in the whole scene, however little of it is drawn.

    \b
    Examples:
      lightcanopy view example
      lightcanopy view plant.ply --unit mm --sensors sensors.csv --out plant.html
      lightcanopy view field.toml --colour r_fr --out field.png
      lightcanopy view clover-run
      lightcanopy view clover-run --limits 0,500 --colormap magma --dpi 300 --out figure.pdf
      lightcanopy view clover-run --colour organ --out growth.gif
    """
    from lightcanopy.charts.text import PHOTONS
    from lightcanopy.viewer.saving import PICTURES, destination
    from lightcanopy.viewer.view import as_eye

    source = Path(subject)
    is_run = _is_run(source)
    if is_run and not source.is_dir():
        source = source.parent
    name = source.resolve().name if is_run else source.name
    out = destination(out or _free_page(name if is_run else source.stem), "--out")
    as_eye(elevation, azimuth)
    window = None if region is None else scenes.as_numbers(region, "--region", "0,0,0.5,0.25")
    if sensors is None and (sheet is not None or decimal is not None):
        raise InputError("--sheet and --decimal are for the table of --sensors. Give that too.")
    probes = None if sensors is None else lc.read_sensors(sensors, sheet=sheet, decimal=decimal)
    found: lc.Run | lc.SceneFile
    lights = None
    if is_run:
        own = {"unit": unit, "up": up, "ground": ground, "tile": tile, "par": par, "r-fr": r_fr}
        own |= {"organs": organs, "no-cut-out": whole or None, "voxel": voxel}
        if given := [option for option, value in own.items() if value is not None]:
            raise InputError(f"A run has its own plants and lights. Leave out --{given[0]}.")
        found = lc.load_run(source)
        if time is None and out.suffix.lower() in PICTURES and found.frames:
            time = found.frames[-1].time
    else:
        found = scenes.load_scene(
            subject,
            unit=unit,
            up=up,
            ground=ground,
            tile=tile,
            organs=organs,
            whole=whole,
            voxel=voxel,
        )
        lights = scenes.lights_of(found, par, r_fr)
        if light_unit is None and par is None and not found.lights:
            light_unit = PHOTONS
    if (
        rays is None
        and colour in ("organ", "species")
        and out.suffix.lower() in (*PICTURES, ".gif")
    ):
        rays = 16  # the fewest, for no light on the plants is shown
    lc.view(
        found,
        lights,
        sensors=probes,
        colour=colour,
        limits=None
        if limits is None
        else cast("Any", scenes.as_numbers(limits, "--limits", "0,500")),
        colormap=colormap,
        dpi=dpi,
        wrap=wrap,
        time=time,
        region=window,
        max_triangles=cast("int", max_triangles),
        rays=cast("int | None", rays),
        title=name,
        light_unit=light_unit,
        seed=seed,
        backend=backend,
    ).save(out, elevation=elevation, azimuth=azimuth, dpi=dpi)
    print(f"Saved in {out}")


def _is_run(path: Path) -> bool:
    """A folder, or the run.toml in one. A scene file of that name has no steps beside it."""
    try:
        beside_steps = path.name == "run.toml" and path.with_name("steps.csv").exists()
        return beside_steps or (path.is_dir() and str(path) != "example")
    except OSError:
        return False


def _free_page(stem: str) -> Path:
    """The default name, which may replace only a page of ours."""
    from lightcanopy.viewer.saving import destination

    path = destination(f"{stem or 'view'}.html", "The page")
    try:
        with path.open("rb") as page:
            ours = b'<meta name="generator" content="lightcanopy">' in page.read(300)
    except OSError as error:
        ours = isinstance(error, FileNotFoundError)
    if not ours:
        raise InputError(f"{path} is there, and is not a view. Name the page with --out.")
    return path
