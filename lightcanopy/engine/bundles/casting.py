"""Cast a bundle: find its hits and sort them into a chain, in one thread's own memory."""

import queue
from collections.abc import Callable

import numpy as np

from lightcanopy_kernels.bundles.layout import Chain, Hits, Room
from lightcanopy_kernels.runtime.target import WIDTH
from lightcanopy_kernels.runtime.threads import run_all


class Caster:
    """Its memory grows as it needs to."""

    def __init__(self, thread: int, hits: int) -> None:
        self.thread, self._room = thread, _room_for(2 * hits + WIDTH, 0)

    def cast(self, lines: int, kernel: Callable[..., tuple[int, int]], *arguments: object) -> Chain:
        """Give the chain that `kernel(*arguments, room)` makes. It lasts until the next one."""
        if lines + WIDTH > len(self._room.starts):
            self._room = _room_for(len(self._room.hits.line), 2 * lines + WIDTH)
        while (counts := kernel(*arguments, self._room))[0] < 0:
            self._room = _room_for(2 * len(self._room.hits.line), len(self._room.starts))
        return Chain(self._room.chain.keys[: counts[0]], self._room.chain.ties[: counts[1]])


def _room_for(hits: int, lines: int) -> Room:
    starts, places = np.empty((2, lines), np.uint32)
    chain = Chain(np.empty(hits + lines, np.uint64), np.empty((hits, 3), np.int32))
    return Room(Hits._make(np.empty((3, hits), np.uint32)), starts, places, chain)


class Casters:
    """One for each thread that may work at a time."""

    def __init__(self, threads: int, hits: int) -> None:
        self.threads = threads
        self._idle: queue.LifoQueue[Caster] = queue.LifoQueue()
        for thread in range(threads):
            self._idle.put(Caster(thread, hits))

    def run[Result](self, work: Callable[[Caster, int], Result], count: int) -> list[Result]:
        """Give `work(caster, index)` for each index up to `count`."""

        def with_a_caster(index: int) -> Result:
            caster = self._idle.get()
            try:
                return work(caster, index)
            finally:
                self._idle.put(caster)

        return run_all(with_a_caster, list(range(count)))
