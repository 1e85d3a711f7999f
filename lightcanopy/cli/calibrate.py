"""`lightcanopy calibrate`."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import lightcanopy as lc
from lightcanopy.cli.grow import as_parameters
from lightcanopy.errors import InputError


def calibrate(
    masses: Annotated[
        Path,
        Argument(
            metavar="MASSES",
            help="A table with the columns cycle, organ and mass_g. A row that also has formed and "
            "physiological_age is one organ; any other is the total for the plant.",
        ),
    ],
    counts: Annotated[
        Path | None,
        Option(
            help="A table with the columns cycle and physiological_age, and counts such as "
            "phytomers_bare, phytomers_2, branches_2, fruits and life_span."
        ),
    ] = None,
    preset: Annotated[
        str | None, Option(metavar="NAME|FILE", help="The preset to start from.  [default: tree]")
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Change a starting value. May be repeated."),
    ] = None,
    fit: Annotated[
        list[str] | None,
        Option(
            metavar="NAME,...",
            help="What to fit to the masses.  [default: mu, sp and the weighed organs' sinks]",
        ),
    ] = None,
    seed: Annotated[int, Option(help="The seed of the random search for thresholds.")] = 0,
    out: Annotated[Path, Option(help="The preset file to write.")] = Path("fitted.toml"),
    overwrite: Annotated[bool, Option("--overwrite", help="Replace a file in --out.")] = False,
) -> None:
    """Fit GreenLab to organ masses, and its thresholds to counts.

    \b
    Examples:
      lightcanopy calibrate masses.csv --preset maize --out mine.toml
      lightcanopy calibrate masses.csv --counts counts.csv --fit mu,sp,cambium_sink
      lightcanopy grow greenlab --preset mine.toml
    """
    if out.suffix.lower() != ".toml":
        raise InputError(f"--out {out}: a preset is TOML. End the name in .toml.")
    if os.path.lexists(out) and not overwrite:
        raise InputError(f"{out} is already there. Choose another --out, or add --overwrite.")
    if not os.access(out.parent, os.W_OK):
        raise InputError(f"--out {out}: there is no folder {out.parent} that may be written to.")
    result = lc.calibrate(
        masses,
        counts=counts,
        preset=preset,
        parameters=as_parameters(settings or []),
        fit=[name.strip() for names in fit or () for name in names.split(",")],
        seed=seed,
    )
    print(result.summary())
    result.save(out, overwrite=overwrite)
    print(f"Saved in {out}")
