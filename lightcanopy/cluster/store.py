"""What a worker keeps between a query's tasks. Its event loop calls this, so nothing is slow."""

import pickle
import threading
import time
from collections.abc import Callable
from typing import Any

_ABANDONED_SECONDS = 900  # a client that was killed never asks for its scene to be dropped


class Held:
    def __init__(self, pickled: bytes) -> None:
        self._pickled: bytes | None = pickled
        self._value: Any = None
        self._lock = threading.Lock()
        self.used = time.monotonic()

    def value(self) -> Any:
        with self._lock:
            if self._pickled is not None:
                self._value, self._pickled = pickle.loads(self._pickled), None
        self.used = time.monotonic()
        return self._value


_held: dict[str, Held] = {}

find: Callable[[str], Held | None] = _held.get


def lacking(keys: list[str]) -> list[str]:
    return [key for key in keys if key not in _held]


def keep(entry: tuple[str, bytes]) -> None:
    drop([key for key, held in _held.items() if time.monotonic() - held.used > _ABANDONED_SECONDS])
    _held.setdefault(entry[0], Held(entry[1]))


def drop(keys: list[str]) -> None:
    for key in keys:
        _held.pop(key, None)
