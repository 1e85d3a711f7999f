"""Backends: the processors and libraries that can trace a query."""

from lightcanopy import checks
from lightcanopy.errors import InputError

_UNAVAILABLE = ("cuda", "embree")


def choose_backend(name: object) -> str:
    """The backend that will serve a request for `name`."""
    if isinstance(name, str) and name in _UNAVAILABLE:
        raise InputError(f"This version has no {name!r} backend. Use 'cpu' or 'auto'.")
    checks.as_choice(name, "backend", ("auto", "cpu"))
    return "cpu"
