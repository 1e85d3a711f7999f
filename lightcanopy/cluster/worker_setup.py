"""How a worker shares its machine with others."""

import numba

from lightcanopy.cluster.compile_lock import share_compile_lock
from lightcanopy.engine.backends.cuda import sharing
from lightcanopy_kernels.runtime.threads import thread_count


def set_up_worker() -> None:
    share_compile_lock()
    sharing.become_worker()


def set_up_dask_worker() -> None:
    """A process's tasks share one pool of threads, which is held to the worker's own number."""
    from distributed import get_worker

    allowed = min(get_worker().state.nthreads, numba.config.NUMBA_NUM_THREADS)
    numba.config.NUMBA_NUM_THREADS = allowed
    if thread_count() > allowed:  # other work has started numba's own threads
        numba.set_num_threads(allowed)
    set_up_worker()
