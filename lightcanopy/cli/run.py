"""`lightcanopy run`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import lightcanopy as lc

_INTERRUPTED = 130


def run(
    experiment: Annotated[
        Path, Argument(metavar="EXPERIMENT.toml", help="The file that describes the runs.")
    ],
    out: Annotated[
        Path | None,
        Option(help="The folder.  [default: EXPERIMENT-results, or EXPERIMENT-trial with --until]"),
    ] = None,
    scheduler: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="The address or scheduler file of a Dask cluster."),
    ] = None,
    workers: Annotated[
        int | None, Option(help="How many runs to make at once here.  [default: one per core]")
    ] = None,
    replicates: Annotated[int | None, Option(help="Override the file's replicates.")] = None,
    until: Annotated[
        float | None, Option(help="As a trial, stop every run by this time, in its own unit.")
    ] = None,
    no_pictures: Annotated[
        bool, Option("--no-pictures", help="Draw no pictures, to save a second or two per run.")
    ] = False,
    check: Annotated[
        bool, Option("--check", help="Check the file and list its runs, without starting.")
    ] = False,
) -> None:
    """Run a virtual experiment on this machine's cores or on a cluster.

    The same command carries on after an interruption, or after replicates or treatments have been
    added. The exit code is 1 if any run failed.

    \b
    Examples:
      lightcanopy run examples/quick-experiment.toml
      lightcanopy run examples/cutting.toml --check
      lightcanopy run examples/clover-paper.toml --replicates 1 --until 2
      lightcanopy run examples/clover-wheat.toml --scheduler tcp://node1:8786
    """
    if check:
        _list_runs(experiment, out, replicates, until)
        return
    try:
        result = lc.run_experiment(
            experiment,
            out=out,
            scheduler=scheduler,
            workers=workers,
            replicates=replicates,
            until=until,
            pictures=not no_pictures,
        )
    except KeyboardInterrupt:
        print("Stopped. Finished runs are kept, and the same command carries on.", file=sys.stderr)
        raise Exit(_INTERRUPTED) from None
    print(result.summary())
    if not result.runs["finished"].all():
        raise Exit(1)


def _list_runs(file: Path, out: Path | None, replicates: int | None, until: float | None) -> None:
    from lightcanopy.experiments.design import read_design
    from lightcanopy.experiments.folder import finished, require_usable
    from lightcanopy.experiments.running import place_of

    index = read_design(file, replicates=replicates, until=until).index
    require_usable(place := place_of(file, out, until))
    found, runs = finished(place, index), index.runs()
    for each in runs:
        state = "finished" if each.folder in found else "to run"
        print(f"{state:8}  {each.case.title}, seed {each.seed}")
    done = sum(each.folder in found for each in runs)
    print(f"{file} is sound. {place} has {done:,} of its {len(runs):,} runs.")
