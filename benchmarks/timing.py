"""Time rivals fairly on a noisy machine."""

import statistics
import time
from collections.abc import Callable
from typing import NamedTuple


class Race(NamedTuple):
    ours: float
    """Median seconds."""
    theirs: float
    ratios: list[float]
    """Their time over ours, in each round."""

    def describe(self) -> str:
        return spread(self.ratios)


def spread(values: list[float]) -> str:
    """The median and the range."""
    return f"{statistics.median(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(
    ours: Callable[[], object], theirs: Callable[[], object], rounds: int, *, untimed: int = 1
) -> Race:
    """Run the two in turn, so that drift affects both alike, after rounds that are not timed."""
    times = [(seconds(ours), seconds(theirs)) for _ in range(rounds + untimed)][untimed:]
    medians = (statistics.median(column) for column in zip(*times, strict=True))
    return Race(next(medians), next(medians), [rival / own for own, rival in times])
