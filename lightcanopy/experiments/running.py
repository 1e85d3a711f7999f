"""Make the runs that an experiment's folder lacks, and report on them all."""

import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from lightcanopy.cluster.calls import Lost, Workers
from lightcanopy.cluster.connection import address_of, connected
from lightcanopy.cluster.local import LocalWorkers
from lightcanopy.engine.executor import Scheduler
from lightcanopy.errors import InputError, warn
from lightcanopy.experiments.design import Design, read_design
from lightcanopy.experiments.folder import Folder, finished, opened
from lightcanopy.experiments.index import Replicate
from lightcanopy.experiments.making import Failed, Order, make
from lightcanopy.experiments.result import Experiment, gathered
from lightcanopy.io.tables.writing import write_csv
from lightcanopy.util import checks
from lightcanopy.util.progress import progress_of
from lightcanopy.util.reading import as_path
from lightcanopy_kernels.runtime.threads import thread_count

_MOST_MESSAGES = 10


def run_experiment(
    path: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    scheduler: "Scheduler | None" = None,
    workers: int | None = None,
    replicates: int | None = None,
    until: float | None = None,
    pictures: bool = True,
    progress: bool = True,
) -> Experiment:
    """Make the runs of an experiment that its folder still lacks. A failed run gives a warning.

    Args:
        path: The TOML file.
        out: The folder. For shade.toml it is shade-results, or with `until` shade-trial.
        scheduler: A Dask scheduler's address or file, or a client. Without one, the runs share
            this machine's cores.
        workers: How many runs to make at once on this machine. The default is one per core.
        replicates: The number of replicates, in place of the file's.
        until: Stop every run at this time at the latest, as a trial.
        pictures: False draws none, which saves a second or two for each run.
        progress: Whether to report progress on standard error.
    """
    for name, flag in {"pictures": pictures, "progress": progress}.items():
        checks.require_type(flag, bool, name, "Give True or False.")
    if workers is not None:
        workers = checks.as_whole_number(workers, "workers", 1, 4096)
    if scheduler is not None and address_of(scheduler) and workers is not None:
        raise InputError("A scheduler has its own workers. Leave out workers.")
    design = read_design(file := as_path(path), replicates=replicates, until=until)
    with opened(place_of(file, out, until), design.index) as folder:
        missing, total = _missing(design, folder), len(design.index.runs())
        failures: dict[str, Failed] = {}
        if missing:
            scratch = folder.drafts.absolute() if scheduler is None else None
            orders = [
                Order(
                    design.settings[run.case.folder] | {"seed": run.seed},
                    pictures,
                    scratch,
                    design.sources,
                    folder.checkpoints_of(run).absolute(),
                )
                for run in missing
            ]
            with _workers(scheduler, workers, len(missing)) as team:
                if progress:
                    news = f"Making {len(missing):,} of {total:,} runs on {team.describe()}."
                    print(news, file=sys.stderr)
                failures = _make_all(missing, orders, team, folder, progress)
        experiment = gathered(folder.path, design.index)
        _report(experiment, folder, failures, pictures)
    if failures:
        warn(
            f"{len(failures):,} of {total:,} runs failed, and are not in the results. See "
            f"{folder.path / 'failures.txt'}. Running the experiment again tries only those."
        )
    return experiment


def place_of(file: Path, out: str | os.PathLike[str] | None, until: float | None) -> Path:
    usual = f"{file.stem}-{'results' if until is None else 'trial'}"
    return Path(usual) if out is None else as_path(out)


def _missing(design: Design, folder: Folder) -> list[Replicate]:
    """First replicates come first, so that a fault in any treatment shows early."""
    found = finished(folder.path, design.index)
    runs = {run.folder: run for run in design.index.runs()}
    for name, source in found.items():
        if source != folder.path / name:
            folder.copy(runs[name], source)
    return sorted((runs[name] for name in runs if name not in found), key=lambda run: run.number)


@contextmanager
def _workers(scheduler: object, count: int | None, runs: int) -> Iterator[Workers]:
    if scheduler is not None:
        with connected(scheduler) as connection:
            yield connection
        return
    count = min(count or thread_count(), runs)
    yield LocalWorkers(count, max(thread_count() // count, 1))


def _make_all(
    runs: list[Replicate], orders: list[Order], team: Workers, folder: Folder, progress: bool
) -> dict[str, Failed]:
    """Gives the failures, by the names of their runs."""
    failures: dict[int, tuple[str, Failed]] = {}
    warnings: set[str] = set()
    with (
        progress_of("Running", len(runs), progress) as advance,
        closing(team.unordered(make, orders, lambda: advance(0))) as outcomes,
    ):
        for index, outcome in outcomes:
            run = runs[index]
            outcome = Failed(outcome.reason) if isinstance(outcome, Lost) else outcome
            if isinstance(outcome, Failed):
                if outcome.unwritten and orders[index].scratch:  # then no other run could be saved
                    raise outcome.unwritten
                failures[index] = (name := f"{run.case.title}, seed {run.seed}"), outcome
                if progress and len(failures) <= _MOST_MESSAGES:
                    print(f"Failed: {name}: {outcome.reason}", file=sys.stderr)
            else:
                folder.save(run, outcome.files)
                for message in outcome.warnings:
                    if message not in warnings and len(warnings) < _MOST_MESSAGES:
                        warnings.add(message)
                        warn(f"{run.case.title}: {message}")
            advance(1)
    return dict(failures[index] for index in sorted(failures))


def _report(
    experiment: Experiment, folder: Folder, failures: dict[str, Failed], pictures: bool
) -> None:
    if failures:
        text = "".join(
            f"{name}: {each.reason}\n{each.details}\n" for name, each in failures.items()
        )
        folder.write("failures.txt", text.encode(errors="replace"))
    else:
        (folder.path / "failures.txt").unlink(missing_ok=True)
    for name, table in {"runs.csv": experiment.runs, "results.csv": experiment.results}.items():
        write_csv(table, folder.drafts / name)
        (folder.drafts / name).replace(folder.path / name)
    if pictures:
        from lightcanopy.experiments.plots import plots_of

        for name, picture in plots_of(experiment):
            folder.write(f"plots/{name}", picture)
