"""Errors and warnings about things that the user can mend."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches


class LightCanopyError(Exception):
    """The base class of every error that the user can mend."""


class InputError(LightCanopyError, ValueError):
    """A value, given directly or in a file, cannot be used. It is also a `ValueError`."""


class LightCanopyWarning(UserWarning):
    """A warning about input that can be used, but is probably not what was meant."""


_given: ContextVar[set[object] | None] = ContextVar("warnings_given", default=None)
_diverted: ContextVar[list[str] | None] = ContextVar("warnings_diverted", default=None)


@contextmanager
def each_warning_once(given: set[object]) -> Iterator[None]:
    """Drop warnings of a kind that is in `given`, whatever their figures, and add the others."""
    token = _given.set(given)
    try:
        yield
    finally:
        _given.reset(token)


@contextmanager
def diverted_warnings() -> Iterator[list[str]]:
    """Yield a list that gets this thread's warnings, in place of Python's own machinery."""
    messages: list[str] = []
    token = _diverted.set(messages)
    try:
        yield messages
    finally:
        _diverted.reset(token)


def warn(message: str) -> None:
    """Issue a `LightCanopyWarning` that points at the user's line, not at ours."""
    frame, level = inspect.currentframe(), 1
    if (given := _given.get()) is not None and frame and frame.f_back:
        if (source := (frame.f_back.f_code, frame.f_back.f_lineno)) in given:
            return
        given.add(source)
    if (diverted := _diverted.get()) is not None:
        diverted.append(message)
        return
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "lightcanopy":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, LightCanopyWarning, stacklevel=level)


def suggest(word: object, choices: Iterable[str]) -> str:
    """A sentence that lists the choices, led by the nearest one if `word` looks like a slip."""
    known = list(choices)
    nearest = get_close_matches(str(word).lower(), known, n=1)
    guess = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{guess}Choose from: {', '.join(known)}."
