"""A season of wheat and of rice in an endless field, with the light of every day."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

import lightcanopy as lc
from lightcanopy.runs.connecting import Link


def seasons(plants: int, until: int | None = None) -> dict[str, dict[str, str]]:
    lc.grow("wheat", plants=2, until=1, parameters={"start_leaves": 2}, progress=False)  # compiles
    columns = {}
    for species in ("wheat", "rice"):
        with _waits_for_light() as waits:
            start = time.perf_counter()
            run = lc.grow(species, plants=plants, until=until, progress=False)
            took = time.perf_counter() - start
        assert run.mesh is not None
        columns[f"{plants} {species} plants"] = {
            "Days": f"{len(run.steps) - 1}",
            "Triangles at the end": f"{len(run.mesh.faces):,}",
            "**Seconds**": f"{took:.0f}",
            "Share spent on light": f"{sum(waits) / took:.0%}",
        }
    return columns


@contextmanager
def _waits_for_light() -> Iterator[list[float]]:
    waits, send = [], Link.send

    def timed(link: Link, message: Any) -> Any:
        start = time.perf_counter()
        reply = send(link, message)
        waits.append(time.perf_counter() - start)
        return reply

    with patch.object(Link, "send", timed):
        yield waits
