"""A local worker. It answers calls on its standard streams, and ends when its input does."""

import os
import pickle
import queue
import sys
import threading
from typing import BinaryIO


def send(stream: BinaryIO, message: object) -> None:
    # Pickled twice, so that reading a message imports nothing and so never takes long.
    pickle.dump(pickle.dumps(message), stream)
    stream.flush()


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a model prints must not land among the answers
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    source = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    # On Windows, a library that looks at standard input as it loads would wait for the listener's
    # read to end. And a model's input() must not eat a call.
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    threading.Thread(target=_listen, args=(source, calls), daemon=True).start()
    while True:
        function, argument = pickle.loads(calls.get())
        if "numba" in sys.modules:
            from lightcanopy.cluster.worker_setup import set_up_worker

            set_up_worker()
        result = function(argument)
        try:
            send(answers, result)
        except OSError:
            os._exit(0)


def _listen(source: BinaryIO, calls: "queue.SimpleQueue[bytes]") -> None:
    """The system closes the pipe however the parent ends, so no worker outlives it."""
    try:
        while True:
            calls.put(pickle.load(source))
    finally:
        os._exit(0)
