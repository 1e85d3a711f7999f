"""How a task behaves on a Dask worker."""

import numba
from distributed import get_worker

from lightcanopy.cluster.compile_lock import take_turns_to_compile
from lightcanopy_kernels.runtime.threads import thread_count


def share_the_machine() -> None:
    """A process's tasks share one pool of threads, which is held to the worker's own number."""
    allowed = min(get_worker().state.nthreads, numba.config.NUMBA_NUM_THREADS)
    numba.config.NUMBA_NUM_THREADS = allowed
    if thread_count() > allowed:  # other work has started numba's own threads
        numba.set_num_threads(allowed)
    take_turns_to_compile()
