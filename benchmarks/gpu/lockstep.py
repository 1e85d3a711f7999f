"""A model of how many of a warp's 32 lanes are at work, which needs g++ but no GPU.

The CUDA source runs on the host, and writes down how many nodes each search visits. In the model, a
warp's lanes search together, and all wait for the longest search. Nothing else takes any time.
"""

import heapq
import sys
import tempfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from unittest import mock

import numpy as np

import lightcanopy as lc
from benchmarks import scenes
from benchmarks.gpu.cases import SKY, SUN_AND_SKY
from benchmarks.gpu.running import ROOT
from benchmarks.report import markdown
from lightcanopy.engine.backends import check_gpu
from lightcanopy.engine.backends.cuda import device
from lightcanopy.engine.backends.cuda.source import source_of

LANES = 32

# In the log, a line is a path, and each of its searches is a comma and then a dot for each node.
_MARKS = {"path.emitter = primary.emitter": "\\n", "Vector point;": ",", "order = intersect_": "."}


def share_at_work(paths: list[list[int]], *, refill: bool) -> float:
    """With `refill` a lane takes the next path at once. Otherwise it waits for its whole warp."""
    free, longest = [0] * LANES, np.zeros(sum(map(len, paths)) + 1)
    for number, searches in enumerate(paths):
        if not refill and number % LANES == 0:
            free = [max(free)] * LANES
        turns = slice(free[0] if refill else free[number % LANES], None)
        own = longest[turns][: len(searches)]
        np.maximum(own, searches, out=own)
        if refill:
            heapq.heapreplace(free, turns.start + len(searches))
        else:
            free[number % LANES] += len(searches)
    return float(sum(map(sum, paths)) / (LANES * longest.sum()))


def _marked(name: str, log: Path) -> str:
    text = source_of(name)
    for place, mark in _MARKS.items():
        assert "megakernel" not in name or text.count(place) == 1, place
        text = text.replace(place, f"fputc('{mark}', log_file); {place}")
    text = text.replace("< 0) return;", "< 0) return (void)fflush(log_file);")
    return f'#include <cstdio>\nFILE* log_file = fopen("{log.as_posix()}", "a");\n{text}'


def _shares(query: Callable[[], object], log: Path) -> dict[str, str]:
    log.write_text("")
    query()
    lines = log.read_text().split()
    paths = [[len(search) for search in line.split(",")[1:]] for line in lines]
    return {
        "Lanes at work": f"{share_at_work(paths, refill=True):.0%}",
        "If a lane waited for its warp's last path": f"{share_at_work(paths, refill=False):.0%}",
    }


def main() -> None:
    sys.path.append(str(ROOT / "tests"))
    sys.modules["cupy"] = import_module("support.cuda_on_host")
    leaves = scenes.random_canopy(20_000)
    scene, sensors = scenes.endless(leaves), scenes.sensors_within(leaves.vertices, 1000)
    queries = {
        "`sense`, sky": lambda: lc.sense(scene, sensors, SKY, backend="cuda"),
        "`sense`, sun and sky": lambda: lc.sense(scene, sensors, SUN_AND_SKY, backend="cuda"),
        "`absorb`, sun and sky": lambda: lc.absorb(
            scene, SUN_AND_SKY, method="surfaces", total_rays=80_000, backend="cuda"
        ),
    }
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "searches")
        with mock.patch.object(device, "source_of", lambda name: _marked(name, log)):
            check_gpu()
            print(markdown({name: _shares(query, log) for name, query in queries.items()}))


if __name__ == "__main__":
    main()
