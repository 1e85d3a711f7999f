"""A stand-in for the part of CuPy that the backend uses. It runs the CUDA source on the host.

It is strict where a GPU would fail silently: an argument of the wrong type or size is an error, new
memory holds NaN, and each array is a block of its own, whose ends AddressSanitizer can watch.
It tests the source and its launches. It says nothing of speed, or of a real driver.
"""

import contextlib
import ctypes
import hashlib
import os
import re
import subprocess
import tempfile
import time
import weakref
from pathlib import Path
from types import SimpleNamespace

import numpy as np

_HEADER = Path(__file__).with_name("builtins.h")

_libc = ctypes.CDLL(None)
_libc.malloc.restype, _libc.malloc.argtypes = ctypes.c_void_p, [ctypes.c_size_t]
_libc.free.argtypes = [ctypes.c_void_p]

state = SimpleNamespace(
    capacity=1 << 30,
    used=0,
    pooled=0,  # freed, but kept from other processes until the pool lets go
    uploaded=0,
    copying=[],  # what has been `set` since the stream was last waited for
    launches=[],
    devices=1,
    entered=set(),
    flags=("-O2", "-march=native"),
    folder=None,
)


class OutOfMemoryError(MemoryError):
    pass


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(f"error {status}")
        self.status = status


class CUDADriverError(RuntimeError):
    pass


class ndarray:
    def __init__(self, size, filling):
        assert type(size) is int
        if state.used + size > state.capacity:
            raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes")
        state.used += size
        state.pooled = max(state.pooled - size, 0)
        self.size, self.data = size, SimpleNamespace(ptr=_libc.malloc(size) if size else 0)
        ctypes.memset(self.data.ptr, filling, size)
        weakref.finalize(self, _release, self.data.ptr, size).atexit = False

    def set(self, array):
        assert (array.dtype, array.shape, array.flags.c_contiguous) == (
            np.uint8,
            (self.size,),
            True,
        )
        ctypes.memmove(self.data.ptr, array.ctypes.data, self.size)
        state.uploaded += self.size
        state.copying.append(weakref.ref(array))

    def get(self):
        array = np.empty(self.size, np.uint8)
        ctypes.memmove(array.ctypes.data, self.data.ptr, self.size)
        return array


def _release(address, size):
    ctypes.memset(address, 0xFF, size)
    _libc.free(address)
    state.used -= size
    state.pooled += size


def empty(size, dtype):
    assert dtype is np.uint8
    return ndarray(size, 0xFF)


def zeros(size, dtype):
    assert dtype is np.uint8
    return ndarray(size, 0)


def build_folder():
    """Processes that start after the first call share it, and so what has been compiled."""
    if "LIGHTCANOPY_HOST_BUILDS" not in os.environ:
        state.folder = tempfile.TemporaryDirectory()
        os.environ["LIGHTCANOPY_HOST_BUILDS"] = state.folder.name
    return Path(os.environ["LIGHTCANOPY_HOST_BUILDS"])


def compile_for_host(code, options):
    flags = [*options, *state.flags, "-ffp-contract=fast", "-Wall", "-Wno-unknown-pragmas"]
    names = re.findall(r"KERNEL void (\w+)", code)
    text = _HEADER.read_text() + code + "".join(f"\nEXPORT({name})" for name in names)
    path = build_folder() / f"{hashlib.sha256(repr((text, flags)).encode()).hexdigest()}.so"
    if not path.exists():
        draft = path.with_suffix(f".{os.getpid()}")
        command = ["g++", *flags, "-shared", "-fPIC", "-x", "c++", "-", "-o", draft]
        plain = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
        done = subprocess.run(command, input=text, text=True, capture_output=True, env=plain)
        assert not done.returncode, done.stderr
        draft.replace(path)
    return ctypes.CDLL(str(path))


class RawModule:
    def __init__(self, *, code, options):
        assert isinstance(options, tuple)
        self._library = compile_for_host(code, options)

    def get_function(self, name):
        describe = getattr(self._library, f"parameters_{name}")
        describe.restype = ctypes.c_char_p
        parameters, launch = describe().decode().split(), getattr(self._library, f"launch_{name}")

        def kernel(grid, block, arguments):
            (blocks,), (threads,) = grid, block
            assert 0 < blocks < 2**31
            assert 0 < threads <= 128  # the kernels' launch bounds
            kinds, values = zip(*map(_by_value, arguments), strict=True)
            assert list(kinds) == parameters, f"{name} takes {parameters}, not {kinds}"
            state.launches.append((name, blocks * threads))
            launch(
                blocks, threads, (ctypes.c_void_p * len(values))(*(v.ctypes.data for v in values))
            )

        return kernel


def _by_value(argument):
    """As CuPy passes it: an array by its address, and anything else by its own bytes."""
    if isinstance(argument, ndarray):
        return "p8", np.array(argument.data.ptr, np.uint64)
    assert isinstance(argument, np.ndarray | np.generic)
    value = np.asarray(argument)
    assert value.size == 1
    return f"{value.dtype.kind}{value.itemsize}", value


def get_default_memory_pool():
    return SimpleNamespace(
        free_bytes=lambda: state.pooled,
        free_all_blocks=lambda: setattr(state, "pooled", 0),
        get_limit=lambda: 0,
        used_bytes=lambda: state.used,
    )


def _synchronize():
    """CUDA may read the source of a copy until the stream is waited for."""
    copying, state.copying = state.copying, []
    assert all(source() is not None for source in copying), "an upload's source was freed early"


@contextlib.contextmanager
def _device(number):
    assert 0 <= number < state.devices
    state.entered.add(number)
    yield


class _Event:
    def record(self):
        self.time = time.perf_counter()

    def synchronize(self):
        pass


cuda = SimpleNamespace(
    runtime=SimpleNamespace(
        CUDARuntimeError=CUDARuntimeError,
        driverGetVersion=lambda: 13000,
        cudaDevAttrKernelExecTimeout=17,
        deviceGetAttribute=lambda attribute, _: {17: 1}[attribute],
        getDevice=lambda: 0,
        getDeviceCount=lambda: state.devices,
        deviceGetPCIBusId=lambda number: f"0000:{number:02}:00.0",
        getDeviceProperties=lambda _: {
            "name": b"stand-in",
            "major": 0,
            "minor": 0,
            "multiProcessorCount": 1,
            "maxThreadsPerMultiProcessor": 1024,
        },
        memGetInfo=lambda: (state.capacity - state.used - state.pooled, state.capacity),
    ),
    driver=SimpleNamespace(CUDADriverError=CUDADriverError),
    memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
    get_current_stream=lambda: SimpleNamespace(synchronize=_synchronize),
    get_elapsed_time=lambda start, end: 1000 * (end.time - start.time),
    Device=_device,
    Event=_Event,
)
