"""Compile the engine's loops.

numba's cache watches only a function's own file. So a compiled function here never calls another
file's functions, or reads its constants.
"""

import contextlib
import pickle
from collections.abc import Callable
from typing import Any, cast

import numba
from numba.core.caching import FunctionCache

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A damaged file or a full disk costs a compilation, not the run.

    The light kernels have the same, but a plant model imports nothing of theirs.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except (OSError, EOFError, pickle.UnpicklingError):
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, result)


def compiled[Function: Callable[..., Any]](function: Function) -> Function:
    """For a function that Python calls."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # no folder is writable
        dispatcher._cache = _ForgivingCache(function)
    return cast("Function", dispatcher)


def inline[Function: Callable[..., Any]](function: Function) -> Function:
    """For one that only compiled functions call."""
    dispatcher = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    return cast("Function", dispatcher)
