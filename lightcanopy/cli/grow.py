"""`lightcanopy grow`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import lightcanopy as lc
from lightcanopy.cli import scenes
from lightcanopy.errors import InputError


def grow(
    species: Annotated[str, Argument(metavar="SPECIES", help="clover.")],
    until: Annotated[
        float | None, Option(help="When to stop, in phyllochrons for clover.  [default: 19]")
    ] = None,
    par: Annotated[
        float | None, Option(help="PAR on open ground, in umol/m2/s.  [default: 500]")
    ] = None,
    r_fr: scenes.RedFarRed = None,
    light: Annotated[
        str, Option(help="local: traced at each organ. fixed: the light above the plant.")
    ] = "local",
    plants: Annotated[int, Option(help="How many to sow, on a square grid.")] = 1,
    density: Annotated[float | None, Option(help="Plants a m2.  [default: 100]")] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Change a parameter. May be repeated."),
    ] = None,
    rays: Annotated[int, Option(help="Paths for each sensor.")] = 20,
    seed: Annotated[int, Option(help="The same seed gives the same plants.")] = 0,
    out: Annotated[
        Path | None, Option(help="The run folder.  [default: a new one, such as clover-run]")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace a run in --out.")] = False,
    no_geometry: Annotated[
        bool, Option("--no-geometry", help="Leave out the mesh and the tables by organ.")
    ] = False,
    max_modules: Annotated[int, Option(help="Stop with an error past this size.")] = 5_000_000,
    connect: Annotated[
        str | None,
        Option(
            metavar="ADDRESS",
            help="Take the light from `lightcanopy serve`: HOST:PORT, or stdio to start one. Its "
            "lights stay unless --par or --r-fr is given.",
        ),
    ] = None,
    origin: Annotated[
        str | None, Option(metavar="X,Y", help="Of the first plant, in metres.  [default: 0,0]")
    ] = None,
) -> None:
    """Grow plants that respond to their own shade.

    \b
    Examples:
      lightcanopy grow clover
      lightcanopy grow clover --par 150 --r-fr 0.1 --out shade
      lightcanopy grow clover --plants 25 --density 100 --until 12 --set variability=0
      lightcanopy grow clover --connect localhost:7730
    """
    from lightcanopy.runs import folder

    if overwrite and out is None:
        raise InputError("--overwrite needs --out, to say which run to replace.")
    if out is None:
        folder.require_writable(Path())
    else:
        folder.require_usable(out, overwrite=overwrite)
    run = lc.grow(
        species,
        until=until,
        par=par,
        r_fr=r_fr,
        light=light,
        plants=plants,
        density=density,
        parameters=_as_parameters(settings or []),
        rays=rays,
        seed=seed,
        geometry=not no_geometry,
        max_modules=max_modules,
        connect=connect,
        origin=None if origin is None else scenes.as_numbers(origin, "--origin", "0.1,0"),
    )
    out = out or folder.claim(f"{species}-run")
    print(run.summary())
    run.save(out, overwrite=overwrite)
    print(f"Saved in {out}")


def _as_parameters(settings: list[str]) -> dict[str, str]:
    parameters = {}
    for setting in settings:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--set {setting} needs a value: --set NAME=VALUE.")
        if name in ("until", "par", "r_fr", "light", "plants", "density", "rays", "seed"):
            raise InputError(f"--set is for the species. Write --{name.replace('_', '-')} {value}.")
        if name in parameters:
            raise InputError(f"--set gives {name} twice. Keep one.")
        parameters[name] = value
    return parameters
