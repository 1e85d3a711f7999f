"""What checkpoints add to a run's time: `python -m benchmarks.checkpoints`."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

import lightcanopy as lc
from lightcanopy.runs.checkpoints import checkpoint_writer
from lightcanopy.runs.keeping import Keeper
from lightcanopy.runs.run import CHECKPOINT
from lightcanopy.runs.stepping import Growth

MIXTURE = [{"species": "clover", "plants": 4}, {"species": "wheat", "plants": 4}]
RUNS: dict[str, tuple[Any, dict[str, Any]]] = {
    "One clover": ("clover", {}),
    "25 clovers": ("clover", {"plants": 25, "until": 14}),
    "Wheat field": ("wheat", {"density": 250, "plants": 4}),
    "Clover and wheat": (MIXTURE, {"until": 150, "par": 400}),
}


def cost(species: Any, options: dict[str, Any]) -> str:
    """The parts are timed within one run, for two runs differ by more than the parts take."""
    spent: dict[str, list[float]] = {"write": [], "after": [], "_grown": []}

    def timed(owner: type, name: str) -> Any:
        real: Callable[..., Any] = getattr(owner, name)

        def wrapper(*arguments: Any) -> Any:
            start = time.perf_counter()
            result = real(*arguments)
            spent[name].append(time.perf_counter() - start)
            return result

        return patch.object(owner, name, wrapper)

    with (
        tempfile.TemporaryDirectory() as out,
        timed(Keeper, "write"),
        timed(Keeper, "after"),  # gathering and writing
        timed(Growth, "_grown"),  # the state that is noted after every step
    ):
        start = time.perf_counter()
        simulation = lc.Simulation(species, out=out, progress=False, **options)
        simulation.advance()
        grown = time.perf_counter()
        checkpoint_writer(simulation._plan, simulation._progress)(Path(out) / CHECKPOINT)
        end = time.perf_counter()
    whole, extra = end - start, sum(spent["after"]) + sum(spent["_grown"]) + end - grown
    return (
        f"{whole:.1f} s, {len(spent['write']) + 1} checkpoints, {extra / (whole - extra):.1%} added"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as warm_up:
        lc.grow(MIXTURE, until=20, par=400, progress=False, out=warm_up)
    for title, run in RUNS.items():
        print(f"{title}: {cost(*run)}", flush=True)
