"""One canopy for several models of this process, each in a thread of its own."""

import threading

from lightcanopy.bridge.messages import Bye, Error, Reply, Request
from lightcanopy.bridge.server.barrier import Barrier, Replies
from lightcanopy.bridge.server.shared_scene import SharedScene


class SharedCanopy:
    """A step waits until every model has sent one, and its own time has come."""

    def __init__(self, shared_scene: SharedScene, models: int) -> None:
        self._barrier = Barrier(shared_scene, quorum=models)
        self._replies: Replies = {}
        self._change = threading.Condition()
        self._closed = False

    def close(self) -> None:
        """Answer every message with an error from now on, those that wait too."""
        self._closed = True
        with self._change:
            self._change.notify_all()

    def send(self, number: int, message: Request) -> Reply | None:
        with self._change:
            if not self._closed:
                self._replies |= self._barrier.receive(number, message)
                self._change.notify_all()
            if isinstance(message, Bye):
                return None
            self._change.wait_for(lambda: self._closed or number in self._replies)
            return self._replies.pop(number, Error(message="The canopy has been closed."))
