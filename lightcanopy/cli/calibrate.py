"""`lightcanopy calibrate`."""

import os
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import lightcanopy as lc
from lightcanopy.cli.grow import arguments_of, as_parameters
from lightcanopy.errors import InputError


def calibrate(
    masses: Annotated[
        Path,
        Argument(
            metavar="MEASUREMENTS",
            help="With --species, a table of time or date and columns of steps.csv. Otherwise one "
            "of cycle, organ and mass_g, in which a row that also has formed and physiological_age "
            "is one organ, and any other is the total for the plant.",
        ),
    ],
    species: Annotated[
        str | None,
        Option(
            help="The species to fit, as for `grow`. A run's folder gives its species with its "
            "weather and all its other settings."
        ),
    ] = None,
    counts: Annotated[
        Path | None,
        Option(
            help="A table with the columns cycle and physiological_age, and counts such as "
            "phytomers_bare, phytomers_2, branches_2, fruits and life_span."
        ),
    ] = None,
    preset: Annotated[
        str | None, Option(metavar="NAME|FILE", help="The preset to start from.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Change a starting value. May be repeated."),
    ] = None,
    fit: Annotated[
        list[str] | None,
        Option(
            metavar="NAME,...",
            help="What to fit.  [default for masses: mu, sp and the weighed organs' sinks]",
        ),
    ] = None,
    seed: Annotated[
        int | None, Option(help="The seed of the trial runs, or of the search for thresholds.")
    ] = None,
    out: Annotated[Path, Option(help="The preset file to write.")] = Path("fitted.toml"),
    overwrite: Annotated[bool, Option("--overwrite", help="Replace a file in --out.")] = False,
) -> None:
    """Fit any species to measured columns, or GreenLab to organ masses and counts.

    \b
    Examples:
      lightcanopy calibrate heights.csv --species herb.py:herb --fit internode_m,leaf_m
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
    flags = {"preset": preset, "parameters": as_parameters(settings or []) or None, "seed": seed}
    given: dict[str, Any] = {name: each for name, each in flags.items() if each is not None}
    result = lc.calibrate(
        masses,
        counts=counts,
        fit=[name.strip() for names in fit or () for name in names.split(",")],
        **given if species is None else arguments_of(species, given),
    )
    print(result.summary())
    result.save(out, overwrite=overwrite)
    print(f"Saved in {out}")
