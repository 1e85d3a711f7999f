"""`lightcanopy season`."""

from pathlib import Path
from typing import Annotated, Any, cast

from typer import Option

import lightcanopy as lc
from lightcanopy.cli import scenes
from lightcanopy.cli.output import destination, print_table, require_paintable
from lightcanopy.cli.weather import as_options, site_table, weather_table
from lightcanopy.errors import InputError


def season(
    scene: scenes.SceneName,
    weather: Annotated[
        Path | None, Option(help="A weather file, or a table of hourly or daily radiation.")
    ] = None,
    site: Annotated[
        str | None, Option(metavar="LAT,LON", help="Degrees north and east. Many files give them.")
    ] = None,
    timezone: scenes.Timezone = None,
    first_date: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="The first day.  [default: the weather's]")
    ] = None,
    last_date: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="The last day.  [default: the weather's]")
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="A weather option, such as unit=W/m2."),
    ] = None,
    sensors: scenes.SensorFile = None,
    by: Annotated[
        str | None, Option(help="Report absorbed light, grouped as in `lightcanopy absorb`.")
    ] = None,
    hourly: Annotated[bool, Option("--hourly", help="Report hours, not days.")] = False,
    sky: Annotated[str, Option(help="The sky model: uniform, overcast, clear or perez.")] = "perez",
    spectrum: Annotated[
        str | None,
        Option(metavar="A,B,...", help="The factor on PAR for each band.  [default: daylight]"),
    ] = None,
    unit: scenes.Unit = None,
    up: scenes.Up = None,
    ground: scenes.Ground = None,
    tile: scenes.Tile = None,
    rays: Annotated[
        float | None, Option(metavar="N", help="Paths per sensor.  [default: 10000]")
    ] = None,
    total_rays: Annotated[float | None, Option(metavar="N", help="Total paths, for --by.")] = None,
    method: Annotated[str, Option(help="auto, bundles or paths, for --by.")] = "auto",
    seed: scenes.Seed = 0,
    backend: scenes.Backend = "auto",
    out: scenes.Out = None,
    colour: scenes.Colour = None,
    organs: scenes.Organs = None,
    whole: scenes.Whole = False,
    voxel: scenes.Voxel = None,
    sheet: scenes.Sheet = None,
    decimal: scenes.Decimal = None,
    skip: scenes.Skip = None,
    columns: scenes.Columns = None,
) -> None:
    """Compute daily (mol/m²) or hourly (µmol/m²/s) light, at sensors or by organ.

    The sun and the sky come from the weather, not from a scene file's lights. Without a weather
    file, the days are cloudless. A mesh from --out shows the total of all days. --sheet,
    --decimal, --skip and --columns are for --sensors if that is given; --set sheet=NAME is always
    for the weather.

    \b
    Examples:
      lightcanopy season example --site 48.85,1.95 --timezone Europe/Paris \\
          --first-date 2024-06-01 --last-date 2024-06-07
      lightcanopy season field.toml --weather amsterdam.epw --by organ --out days.csv
    """
    from lightcanopy.io.scene_file.weather import make_weather, within
    from lightcanopy.queries.seasons.result import columns_of
    from lightcanopy.util.reading import files_read

    out = destination(out, inputs=[Path(scene), sensors, weather], colour=colour)
    if (by is None and (total_rays, method) != (None, "auto")) or (
        by is not None and (sensors, rays) != (None, None)
    ):
        raise InputError(
            "--sensors and --rays are for sensors; --by and --total-rays, for organs. "
            "So is --method."
        )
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
    require_paintable(out, colour, found.scene, of="season", triangles=by is not None)
    reading = scenes.table_options(sheet, decimal, skip, columns)
    # Without a table of sensors, they can only be meant for the weather.
    reading, for_weather = ({}, reading) if sensors is None else (reading, {})
    if found.weather is None:
        place = site_table(site, timezone)
        if weather is None and None in (place, first_date, last_date):
            raise InputError(
                "Give --weather FILE. Or, for cloudless days, give --site, --timezone, "
                "--first-date and --last-date."
            )
        keys = {"file": weather and str(weather), "first_date": first_date, "last_date": last_date}
        table = {key: value for key, value in keys.items() if value is not None}
        with as_options("--set"):
            days = make_weather(
                place, weather_table(settings or [], "--set") | for_weather | table, Path()
            )
    elif weather or site or timezone or settings or for_weather:
        raise InputError(
            f"{scene} has its own weather. Leave out --weather, --site, --timezone and --set."
        )
    else:
        days = within(found.weather, first_date, last_date)

    options: dict[str, Any] = {"sky": sky, "seed": seed, "backend": backend}
    if spectrum is not None:
        example = ",".join(["1"] * len(found.scene.bands))
        options["spectrum"] = scenes.as_numbers(spectrum, "--spectrum", example)
    if by is None:
        options |= {} if rays is None else {"rays": rays}
        places = scenes.sensors_of(found, sensors, **reading)
        light = lc.sense_season(found.scene, places, days, **options)
    else:
        keys_given, total = by.replace(" ", "").split(","), cast("int | None", total_rays)
        options["method"] = method
        light = lc.absorb_season(found.scene, days, by=keys_given, total_rays=total, **options)
    if out is not None:
        light.save(out, daily=not hourly, colour=colour)
        return
    results = columns_of(light, daily=not hourly)
    when = light.time.astype(str) if hourly else light.days.strftime("%Y-%m-%d")
    results["time" if hourly else "date"] = when.to_numpy().repeat(len(light.labels))
    print_table(results)
