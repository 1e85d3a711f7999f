"""Clover that grows in its own light."""

import statistics
import tracemalloc
from functools import partial

import lightcanopy as lc
from benchmarks import embree
from benchmarks.timing import Race, seconds
from lightcanopy.runs.setup.layouts import sow
from plantmodels.clover import clover
from plantmodels.lsystem import Stand

DENSITY = 100


def steps_against_embree(
    plants: int, rounds: int, ages: tuple[int, ...]
) -> dict[str, dict[str, str]]:
    """A whole coupled step, against Embree's build of the triangles that the step drew."""
    position, azimuth = sow(plants, DENSITY)
    stand = Stand(clover(), position, azimuth=azimuth, light=lc.Canopy(lc.Sky(lc.daylight())))
    columns = {}
    for time in ages:
        stand.step(max(0, round(10 * time) - rounds - stand.steps))
        ours, theirs = [], []
        for _ in range(rounds):
            ours.append(seconds(stand.step))
            drawn = stand.draw()
            peer = embree.scene_of(drawn.vertices, drawn.faces)  # which wakes its threads
            theirs.append(seconds(partial(embree.rebuild, peer)))
        costs = [own / rival for own, rival in zip(ours, theirs, strict=True)]
        race = Race(statistics.median(ours), statistics.median(theirs), costs)
        columns[f"{stand.time:g} phyllochrons"] = {
            "Triangles": f"{len(stand.draw().faces):,}",
            "Step, ms": f"{1000 * race.ours:.0f}",
            "Embree's rebuild, ms": f"{1000 * race.theirs:.0f}",
            "**Step over rebuild** (lower is better)": race.describe(),
        }
    return columns


def whole_runs(most_plants: int, age: int) -> dict[str, dict[str, str]]:
    """Plants sown a metre apart, so that each grows as it would alone."""
    columns = {}
    for plants in sorted({1, max(1, most_plants // 25), max(1, most_plants // 6)}):
        run = partial(
            lc.grow,
            "clover",
            plants=plants,
            until=age,
            density=1 if plants > 1 else None,
            geometry=False,
            progress=False,
        )
        took = seconds(run)
        tracemalloc.start()
        run()
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        columns[f"{plants} plant{'s' * (plants > 1)}"] = {
            f"Seconds to {age} phyllochrons": f"{took:.1f}",
            "Peak of allocated memory, MB": f"{peak / 1e6:.0f}",
        }
    return columns
