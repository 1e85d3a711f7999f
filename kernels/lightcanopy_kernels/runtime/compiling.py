"""Decorators that compile kernels, and a disk cache that cannot go stale.

numba notices an edit only in the file of the function that it caches, not in that function's
callees. So every cached name carries a digest of this whole package and of the target processor.
"""

import contextlib
import functools
import hashlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numba
from numba.core import event
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.ccallback import CFunc

from lightcanopy_kernels.runtime.target import CPU_FEATURES, CPU_NAME, WIDTH

# Kernels never allocate. Without numba's runtime, passing an array costs no atomic count.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def _digest() -> str:
    digest = hashlib.sha256(f"{WIDTH} {CPU_NAME} {CPU_FEATURES}".encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


_DIGEST = _digest()
_kernels: list[Any] = []


def inline[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile a function that only kernels call. It is inlined into them."""
    compiled = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
    return cast("Function", compiled)


def fused[Function: Callable[..., Any]](function: Function) -> Function:
    """The same, for arithmetic in which a product and a sum may be rounded together."""
    options = _OPTIONS | {"fastmath": {"contract"}}
    compiled = numba.njit(forceinline=True, no_cpython_wrapper=True, **options)(function)
    return cast("Function", compiled)


class _OneFolder(CompileResultCacheImpl):  # type: ignore[misc]
    """Keeps every kernel where numba would keep those of this file, not one folder per package."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._locator = CompileResultCacheImpl(_digest).locator


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A damaged file or a full disk costs a compilation, not the query."""

    _impl_class = _OneFolder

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


def kernel[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    function.__qualname__ += f"_{_DIGEST}"
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # no folder is writable: compile in each process
        compiled._cache = _ForgivingCache(function)
    _kernels.append(compiled)
    return cast("Function", compiled)


def callback(function: Callable[[int], None]) -> Callable[[], int]:
    """Compile a function of one address for C to call, once its own address is asked for."""
    function.__qualname__ += f"_{_DIGEST}"

    @functools.cache
    def compiled() -> Any:
        native: Any = CFunc(
            function, ((numba.int64,), numba.void), {}, {"error_model": "numpy", "_nrt": False}
        )
        with contextlib.suppress(RuntimeError):
            native._cache = _ForgivingCache(function)
        native.compile()
        return native

    return lambda: int(compiled().address)


def cache_folder() -> str | None:
    """Where compiled kernels are kept, or None if nowhere is writable."""
    with contextlib.suppress(RuntimeError):
        return str(_ForgivingCache(_digest).cache_path)
    return None


class _CompilationNotice(event.Listener):  # type: ignore[misc]
    """Explains the first wait. numba sends this event only when its cache has missed."""

    given = False

    def on_start(self, compilation: Any) -> None:
        if not self.given and compilation.data["dispatcher"] in _kernels:
            self.given = True
            outlook = (
                "This happens once."
                if cache_folder()
                else "Set NUMBA_CACHE_DIR to a writable folder to keep them."
            )
            print(f"lightcanopy: compiling kernels for this CPU. {outlook}", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
