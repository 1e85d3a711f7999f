"""Progress of long work, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from lightcanopy.errors import InputError, LightCanopyError

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 5.0

_is_unwanted: ContextVar[Callable[[], bool] | None] = ContextVar("is_unwanted", default=None)


@contextmanager
def cancelled_if(is_unwanted: Callable[[], bool]) -> Iterator[None]:
    """Ask at each report of progress inside, and end the work with an error on a yes."""
    token = _is_unwanted.set(is_unwanted)
    try:
        yield
    finally:
        _is_unwanted.reset(token)


@contextmanager
def progress_of(
    label: str, total: float, wanted: bool, *, steady: bool = True
) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with each finished amount. Short work shows nothing.

    A terminal gets a bar. A log or a notebook gets a line at ever longer intervals. The clock
    starts at the first report, so that compilation does not spoil the forecast. Work whose pace
    is not `steady` gets no forecast.
    """
    if not isinstance(wanted, bool):
        raise InputError(f"progress is {wanted!r}. Give True or False.")
    with ExitStack() as cleanup:
        meter, is_unwanted = _Meter(label, total, steady, cleanup), _is_unwanted.get()

        def advance(amount: float) -> None:
            if is_unwanted is not None and is_unwanted():
                raise LightCanopyError("The work was cancelled, because nobody waits for it.")
            if wanted:
                meter.advance(amount)

        yield advance


class _Meter:
    def __init__(self, label: str, total: float, steady: bool, cleanup: ExitStack) -> None:
        self._label, self._total, self._steady, self._cleanup = label, total, steady, cleanup
        self._done = 0.0
        self._start: float | None = None
        self._on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._due = _QUIET_SECONDS if self._on_terminal else _LOG_SECONDS
        self._bar: Any = None

    def advance(self, amount: float) -> None:
        self._done += amount
        if self._start is None:
            self._start = time.monotonic()
        elapsed = time.monotonic() - self._start
        if elapsed < self._due or self._done >= self._total:
            return
        if self._on_terminal:
            self._draw_bar()
            self._due = elapsed + 0.1
        else:
            share = self._done / self._total
            steady = self._steady and share > 0
            forecast = f", about {elapsed * (1 / share - 1):,.0f} s left" if steady else ""
            print(f"{self._label}: {share:.0%}{forecast}", file=sys.stderr)
            self._due = elapsed + min(elapsed, 60 * _LOG_SECONDS)

    def _draw_bar(self) -> None:
        if self._bar is None:
            from rich.console import Console
            from rich.progress import Progress

            columns = Progress.get_default_columns()[: None if self._steady else -1]
            console = Console(stderr=True)
            bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
            bar.add_task(self._label, total=self._total, completed=int(self._done))
            self._bar = self._cleanup.enter_context(bar)
        self._bar.update(self._bar.task_ids[0], completed=self._done)
