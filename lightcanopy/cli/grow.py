"""`lightcanopy grow` and `lightcanopy presets`."""

import os
import re
import shlex
import signal
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import lightcanopy as lc
from lightcanopy.cli import scenes
from lightcanopy.cli.weather import as_options, site_table, weather_table
from lightcanopy.errors import InputError

_OWN_FLAGS = ("until", "par", "r_fr", "light", "plants", "density", "rays", "seed")
_ON_RESUMING = ("until", "max_modules", "backend", "connect")


def grow(
    species: Annotated[
        str,
        Argument(
            metavar="SPECIES",
            help="Choose clover, wheat, rice, aster or greenlab, or give a model of your own as "
            "FILE.py:NAME, a run.toml to repeat, or a run folder to --resume.",
        ),
    ],
    until: Annotated[
        float | None,
        Option(
            help="When to stop, in phyllochrons for clover, days for wheat and rice, iterations "
            "for aster and cycles for greenlab.  [default: the species' own]"
        ),
    ] = None,
    par: Annotated[
        float | None,
        Option(help="PAR on open ground, in µmol/m²/s.  [default: the weather's, or 500]"),
    ] = None,
    r_fr: scenes.RedFarRed = None,
    light: Annotated[
        str | None,
        Option(
            help="With local, the light is traced at each organ. With fixed, every organ gets the "
            "light above the plant.  [default: local; fixed for greenlab]"
        ),
    ] = None,
    plants: Annotated[
        int | None, Option(help="How many plants to sow.  [default: 1, or more if endless]")
    ] = None,
    density: Annotated[
        float | None, Option(help="Plants per m². Crops and trees then form an endless field.")
    ] = None,
    row_spacing: Annotated[
        float | None, Option(help="Metres between rows. Give 0 for a square grid.")
    ] = None,
    row_azimuth: Annotated[
        float | None, Option(help="The rows' direction, in degrees east of north.  [default: 0]")
    ] = None,
    endless: Annotated[
        bool | None, Option("--endless/--finite", help="Whether the plot repeats for ever.")
    ] = None,
    preset: Annotated[
        str | None,
        Option(metavar="NAME|FILE", help="A cultivar. `lightcanopy presets SPECIES` lists them."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Change a parameter. May be repeated."),
    ] = None,
    weather: Annotated[
        Path | None, Option(help="An EPW file, or a table of radiation and temperature.")
    ] = None,
    site: Annotated[
        str | None, Option(metavar="LAT,LON", help="The site, in degrees north and east.")
    ] = None,
    timezone: scenes.Timezone = None,
    weather_settings: Annotated[
        list[str] | None,
        Option("--weather-set", metavar="NAME=VALUE", help="A weather option, like unit=W/m2."),
    ] = None,
    start: Annotated[str | None, Option(metavar="YYYY-MM-DD", help="The date of sowing.")] = None,
    cut: Annotated[
        str | None,
        Option(
            metavar="HEIGHT,EVERY",
            help="Cut to HEIGHT metres at intervals of EVERY, in the unit of --until, or on dates: "
            "0.04,2024-05-15,2024-06-20.",
        ),
    ] = None,
    scene: Annotated[
        Path | None, Option(help="A scene file with the plants' surroundings, and perhaps lights.")
    ] = None,
    backend: Annotated[
        str | None, Option(help="Trace with cpu, cuda or embree.  [default: auto]")
    ] = None,
    rays: Annotated[int | None, Option(help="Paths per sensor.  [default: 20]")] = None,
    total_rays: Annotated[
        float | None, Option(metavar="N", help="Paths per step for absorbed light.")
    ] = None,
    seed: Annotated[
        int | None, Option(help="The same seed gives the same plants.  [default: 0]")
    ] = None,
    out: Annotated[
        Path | None, Option(help="The run folder.  [default: a new one, such as clover-run]")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace a run in --out.")] = False,
    resume: Annotated[
        bool, Option("--resume", help="Go on from the last checkpoint of the run folder SPECIES.")
    ] = False,
    no_geometry: Annotated[
        bool, Option("--no-geometry", help="Leave out the meshes and the tables by organ.")
    ] = False,
    frames: Annotated[
        int | None, Option(help="How many 3D snapshots to keep of the plants.  [default: 10]")
    ] = None,
    max_modules: Annotated[
        int | None, Option(help="Stop with an error beyond this many modules.  [default: 5000000]")
    ] = None,
    connect: Annotated[
        str | None,
        Option(
            metavar="ADDRESS",
            help="Take the light from `lightcanopy serve` at HOST:PORT, or give stdio to start a "
            "server. It keeps its own lights unless there is weather, --par or --r-fr.",
        ),
    ] = None,
    origin: Annotated[
        str | None, Option(metavar="X,Y", help="The first plant's place, in m.  [default: 0,0]")
    ] = None,
) -> None:
    """Grow plants that respond to their own shade.

    The run folder gets checkpoints as they grow, so a run that stops early can go on. A file that
    names a model runs that model's code.

    \b
    Examples:
      lightcanopy grow clover --par 150 --r-fr 0.1 --out shade
      lightcanopy grow clover --plants 25 --density 100 --until 12 --set variability=0
      lightcanopy grow wheat --density 250 --row-spacing 0.15 --weather site.epw
      lightcanopy grow rice --preset nipponbare
      lightcanopy grow greenlab --set e_par=0.5
      lightcanopy grow shade/run.toml --seed 1
      lightcanopy grow shade --resume --until 25
      lightcanopy grow grass.py:grass --cut 0.04,10
    """
    from lightcanopy.runs.storage import folder

    if overwrite and out is None:
        raise InputError("--overwrite needs --out, to say which run to replace.")
    if out is None and not resume:
        folder.require_writable(Path())
    elif out is not None and not resume:
        folder.require_usable(out, overwrite=overwrite)
    if weather_settings and weather is None:
        raise InputError("--weather-set says how to read a file. Give --weather too.")
    reading = weather_table(weather_settings or [], "--weather-set")
    flags: dict[str, Any] = {
        "until": until,
        "par": par,
        "r_fr": r_fr,
        "light": light,
        "plants": plants,
        "density": density,
        "row_spacing": row_spacing,
        "row_azimuth": row_azimuth,
        "endless": endless,
        "scene": scene,
        "backend": backend,
        "preset": preset,
        "weather": weather and reading | {"file": str(weather)},
        "site": site_table(site, timezone),
        "start": start,
        "cutting": cut and _as_cutting(cut),
        "rays": rays,
        "total_rays": total_rays,
        "seed": seed,
        "geometry": False if no_geometry else None,
        "frames": frames,
        "max_modules": max_modules,
        "connect": connect,
        "origin": None if origin is None else scenes.as_numbers(origin, "--origin", "0.1,0"),
    }
    flags["parameters"] = as_parameters(settings or []) or None
    given = {name: each for name, each in flags.items() if each is not None}
    if resume:
        simulation = _resumed(Path(species), out, given)
        out = out or Path(species.removesuffix("run.toml"))
    else:
        with as_options("--weather-set"):
            simulation = lc.Simulation(**arguments_of(species, given))
        plan = simulation._plan
        out = out or folder.claim(f"{'mixture' if plan.mixed else plan.members[0].name}-run")
    simulation._keep_in(out, overwrite=overwrite)
    usual = signal.signal(signal.SIGTERM, _interrupt)
    try:
        run = simulation._finish(until if resume else None)
    except KeyboardInterrupt as stop:
        print("Stopped.", *getattr(stop, "__notes__", ()), file=sys.stderr)
        raise Exit(143 if signal.SIGTERM in stop.args else 130) from None
    finally:
        signal.signal(signal.SIGTERM, usual)
    print(run.summary())
    print(f"Saved in {out}")


def _interrupt(number: int, _: object) -> None:
    """A plain `kill`, or a batch queue at its time limit, leaves time to save the run."""
    raise KeyboardInterrupt(number)


def _resumed(run: Path, out: Path | None, given: dict[str, Any]) -> "lc.Simulation":
    if not (os.path.isdir(run) or run.name == "run.toml"):  # noqa: PTH112
        raise InputError(
            f"{run} is no run folder. --resume takes the folder in place of the species and its "
            f"options: `lightcanopy grow {shlex.quote(str(out or 'FOLDER'))} --resume`."
        )
    if other := min(given.keys() - {*_ON_RESUMING}, default=None):
        raise InputError(
            f"--resume goes on with the run's own {other}. Only --until, --max-modules, --backend "
            "and --connect can change."
        )
    return lc.Simulation.load(run, **{k: v for k, v in given.items() if k != "until"})


def presets(
    species: Annotated[str, Argument(metavar="SPECIES", help="A species, such as wheat.")],
    name: Annotated[str | None, Argument(help="The preset to print, as TOML.")] = None,
) -> None:
    """List a species' cultivars and other presets, or print one to copy and edit.

    A species without presets prints its parameters. Its page in docs/ gives the units.

    \b
    Examples:
      lightcanopy presets wheat
      lightcanopy presets wheat soissons > mine.toml
      lightcanopy grow wheat --preset mine.toml
    """
    from lightcanopy.runs.setup.members import describe_presets

    print(describe_presets(species, name), end="")


def arguments_of(species: str, given: dict[str, Any]) -> dict[str, Any]:
    """With the settings of an earlier run, if `species` is its folder or its run.toml."""
    from lightcanopy.runs.setup.registry import BUILT_IN

    is_folder = os.path.isdir(species)  # noqa: PTH112 - Path's own raises on a name that is too long
    if species in BUILT_IN or not (species.endswith(".toml") or is_folder):
        return {"species": species} | given
    from lightcanopy.runs.repeating import repeating

    return repeating(Path(species), given)


def _as_cutting(text: str) -> dict[str, Any]:
    parts = [part.strip() for part in text.split(",")]
    if dates := [part for part in parts[1:] if re.match(r"\d{4}-", part)]:
        numbers = ",".join(part for part in parts if part not in dates)
        if "," in numbers:
            return _as_cutting(numbers) | {"dates": dates}
        return {"height": scenes.as_numbers(numbers, "--cut", "0.03")[0], "dates": dates}
    if re.fullmatch(r"0,0\d+", text):  # a decimal comma, and no interval
        raise InputError(f"--cut is {text!r}. Write it like --cut 0.03,5.")
    height, every = scenes.as_numbers(text, "--cut", "0.03,5")
    return {"height": height, "every": every}


def as_parameters(settings: list[str]) -> dict[str, str]:
    parameters = {}
    for setting in settings:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--set {setting} needs a value: --set NAME=VALUE.")
        if name in _OWN_FLAGS:
            raise InputError(f"--set is for the species. Write --{name.replace('_', '-')} {value}.")
        if name in parameters:
            raise InputError(f"--set gives {name} twice. Keep one.")
        parameters[name] = value
    return parameters
