"""Experiments: the gain from a second worker, and what it costs to schedule a run."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import lightcanopy as lc
from benchmarks.report import Table
from benchmarks.timing import race, seconds
from lightcanopy.cluster.calls import Workers
from lightcanopy.cluster.connection import connected
from lightcanopy.cluster.local import LocalWorkers
from lightcanopy.experiments.making import Order, make
from lightcanopy.runs.setup.plan import make_plan


def two_workers_against_one(runs: int, until: float, rounds: int) -> Table:
    """Whole commands, with their start and their pictures. Each worker has one thread."""
    with tempfile.TemporaryDirectory() as place:
        file = Path(place) / "clover.toml"
        file.write_text(f'species = "clover"\nuntil = {until}\nreplicates = {runs}\n')

        def command(workers: int) -> None:
            options = ["--workers", str(workers), "--out", tempfile.mkdtemp(dir=place)]
            subprocess.run(
                [sys.executable, "-m", "lightcanopy", "run", str(file), *options],
                env=os.environ | {"NUMBA_NUM_THREADS": str(workers)},
                check=True,
                capture_output=True,
            )

        lc.grow("clover", until=6).save(Path(place) / "first")  # compiles
        times = race(partial(command, 2), partial(command, 1), rounds, untimed=0)
    return {
        f"{runs} clovers to {until:g} phyllochrons": {
            "One worker, s": f"{times.theirs:.1f}",
            "Two workers, s": f"{times.ours:.1f}",
            "**Speed of two**": times.describe(),
        }
    }


def cost_of_scheduling(runs: int) -> Table:
    """Runs that take no time: each sends a clover's settings and gets a short run's files back.

    So this is all that an experiment does but grow and draw: check, send, save and gather.
    """
    settings = make_plan("clover", {"until": 2, "geometry": False}).settings
    made = make(Order(settings, False, None))
    with _cluster() as client, connected(client) as cluster:
        teams: dict[str, Workers] = {
            "Two local workers": LocalWorkers(2, 1),
            "Dask, two workers": cluster,
        }
        list(cluster.unordered(abs, range(8), lambda: None))  # its workers load lightcanopy
        return {name: _cost(team, made, runs) for name, team in teams.items()}


def _cost(team: Workers, made: Any, runs: int) -> dict[str, str]:
    def unordered(_: object, orders: list[Order], tick: Any) -> Iterator[Any]:
        echoes = [(order.settings, made.files) for order in orders]
        for index, (settings, files) in team.unordered(tuple, echoes, tick):
            own = files["run.toml"].replace(b"\nseed = 0\n", b"\nseed = %d\n" % settings["seed"])
            yield index, made._replace(files=files | {"run.toml": own})

    stand_in = mock.Mock(unordered=unordered)
    with (
        tempfile.TemporaryDirectory() as place,
        mock.patch("lightcanopy.experiments.running.LocalWorkers", return_value=stand_in),
    ):
        file = Path(place) / "empty.toml"
        file.write_text(f'species = "clover"\nuntil = 2\ngeometry = false\nreplicates = {runs}\n')
        run = partial(lc.run_experiment, file, out=Path(place) / "out")
        first, again = (seconds(partial(run, pictures=False, progress=False)) for _ in range(2))
        assert lc.load_experiment(Path(place) / "out").runs["finished"].all()
    return {
        f"Seconds for {runs:,} empty runs": f"{first:.1f}",
        "Seconds to find them all finished": f"{again:.1f}",
    }


@contextmanager
def _cluster() -> Iterator[Any]:
    from distributed import Client, LocalCluster

    options: dict[str, Any] = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
