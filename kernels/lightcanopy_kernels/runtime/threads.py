"""Run kernels on all cores.

Kernels release the GIL, so plain threads do. Unlike numba's own parallel loops they balance uneven
work, let Ctrl-C through between tasks, and survive both a fork and concurrent callers.
"""

import functools
import itertools
import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor

import numba

_warm: set[object] = set()


def thread_count() -> int:
    """numba's setting, so that NUMBA_NUM_THREADS and `numba.set_num_threads` both apply."""
    # Asking would start numba's own threads, which also fixes multiprocessing's start method.
    started = getattr(sys.modules.get("numba.np.ufunc.parallel"), "_is_initialized", False)
    return int(numba.get_num_threads() if started else numba.config.NUMBA_NUM_THREADS)


@functools.cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    # Cached by process too, because a forked child inherits the pool without its threads.
    return ThreadPoolExecutor(threads, thread_name_prefix="lightcanopy")


def _kind_of[Task, Result](work: Callable[[Task], Result], task: Task) -> object:
    """Calls of one kind use the same kernels."""
    types = tuple(map(type, task)) if isinstance(task, tuple) else None
    return getattr(work, "__code__", None), types


def stream[Task, Result](
    work: Callable[[Task], Result], tasks: Iterable[Task]
) -> Generator[Result]:
    """Yield `work(task)` in the order of `tasks`, with only a few under way at a time."""
    tasks = iter(tasks)
    for task in itertools.islice(tasks, 1):
        if (kind := _kind_of(work, task)) in _warm:
            tasks = itertools.chain([task], tasks)
        else:  # the first call may compile, which Ctrl-C can interrupt only on this thread
            yield work(task)
            _warm.add(kind)
    threads = thread_count()
    pool = _pool(threads, os.getpid())
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(work, task))
            if len(pending) > 4 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def run_all[Task, Result](work: Callable[[Task], Result], tasks: list[Task]) -> list[Result]:
    """`work(task)` for each of a list of short tasks.

    The caller takes tasks too, and each other thread is woken once: waking can outlast a task.
    """
    if len(tasks) < 2 or (threads := thread_count()) == 1:
        return [work(task) for task in tasks]
    if _kind_of(work, tasks[0]) not in _warm:
        return list(stream(work, tasks))
    # Tasks that run together lie far apart, or two threads would both clear each fresh huge page.
    share = -(-len(tasks) // threads)
    waiting = deque(sorted(range(len(tasks)), key=lambda index: index % share))
    results: dict[int, Result] = {}

    def take_tasks() -> None:
        try:
            while True:
                try:
                    index = waiting.popleft()
                except IndexError:
                    return
                results[index] = work(tasks[index])
        finally:
            waiting.clear()  # after an error or Ctrl-C, the others stop too

    pool = _pool(threads, os.getpid())
    helpers = [pool.submit(take_tasks) for _ in range(min(threads, len(tasks)) - 1)]
    take_tasks()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [results[index] for index in range(len(tasks))]


def chunks(count: int, most: int) -> list[slice]:
    """Cut `range(count)` into nearly equal slices of at most `most`."""
    pieces = -(-count // most)
    return [slice(count * i // pieces, count * (i + 1) // pieces) for i in range(pieces)]
