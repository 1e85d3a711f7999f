"""GreenLab without geometry, whose cost follows cycles and not organs."""

import statistics
from functools import partial
from typing import Any

import lightcanopy as lc
from benchmarks.timing import seconds

CYCLES = 50
TREES: dict[str, dict[str, Any]] = {
    "The default tree": {},
    "The same with `sp=300`": {"parameters": {"sp": 300}},
    "Sympodial, without feedback": {"preset": "sympodial", "parameters": {"feedback": False}},
}


def counted_trees(rounds: int) -> dict[str, dict[str, str]]:
    """The whole of `grow`, after a round that is not timed."""
    columns = {}
    for name, options in TREES.items():
        grow = partial(lc.grow, "greenlab", until=CYCLES, geometry=False, progress=False, **options)
        phytomers = grow().steps["phytomers"].iloc[-1]
        took = statistics.median(seconds(grow) for _ in range(rounds))
        columns[name] = {
            f"Phytomers after {CYCLES} cycles": format(
                phytomers, ",.0f" if phytomers < 1e9 else ".1e"
            ),
            "Seconds": f"{took:.3f}",
        }
    return columns
