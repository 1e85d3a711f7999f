"""Every call that is made to CuPy.

Only raw kernels, copies and memory are used, so CuPy needs no library but NVRTC.
"""

import functools
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from lightcanopy.engine.backends.cuda import sharing
from lightcanopy.engine.backends.cuda.source import (
    KERNELS,
    Occupancy,
    options_for,
    source_of,
)
from lightcanopy.errors import InputError, LightCanopyError

Memory = Any
"""A CuPy array of bytes."""

_EXTRAS = (
    "Install lightcanopy with the extra for your driver, whose CUDA version nvidia-smi shows: "
    "pip install '.[cuda13]', or '.[cuda12]'."
)
_OLD_DRIVER, _NO_DEVICE = 35, 100  # of cudaError_t


class DeviceMemoryError(LightCanopyError):
    pass


def current_device() -> "Device":
    """CuPy's current GPU, or a worker's own. An error says what is missing, and what to install."""
    # It warns of a missing toolkit, which is not needed. `catch_warnings` is not safe with threads.
    warnings.filterwarnings("ignore", module=r"cupy\._environment")
    try:
        cupy = import_module("cupy")
    except Exception as error:  # loading it also makes a folder, and opens libraries
        missing = isinstance(error, ImportError) and error.name == "cupy"
        fault = "is missing" if missing else f"does not load ({_gist(error)})"
        cure = "Set CUPY_CACHE_DIR to a writable folder." if isinstance(error, OSError) else _EXTRAS
        raise InputError(f"The 'cuda' backend needs CuPy, which {fault}. {cure}") from None
    runtime = cupy.cuda.runtime
    try:
        if runtime.getDeviceCount() > 1 and sharing.is_worker():
            return _device(cupy, sharing.claim_gpu(runtime))
        return _device(cupy, runtime.getDevice())
    except runtime.CUDARuntimeError as error:
        if error.status == _NO_DEVICE:
            cause = "The driver finds no GPU. Check nvidia-smi and CUDA_VISIBLE_DEVICES."
        elif error.status != _OLD_DRIVER:
            cause = f"CUDA does not start ({error}). Check nvidia-smi."
        elif driver := runtime.driverGetVersion():
            cause = f"The driver, for CUDA {driver // 1000}, is too old for this CuPy. {_EXTRAS}"
        else:
            cause = "No NVIDIA driver was found. Install one, or use backend 'cpu'."
        raise InputError(f"The 'cuda' backend needs a working NVIDIA GPU. {cause}") from None


@functools.cache
def _device(cupy: Any, number: int) -> "Device":
    return Device(cupy, number)


class Device:
    def __init__(self, cupy: Any, number: int) -> None:
        self._cupy, self.number = cupy, number
        properties = cupy.cuda.runtime.getDeviceProperties(number)
        self.name: str = properties["name"].decode(errors="replace")
        self.capability = f"{properties['major']}.{properties['minor']}"
        self.threads: int = (
            properties["multiProcessorCount"] * properties["maxThreadsPerMultiProcessor"]
        )
        self.occupancy = Occupancy()
        runtime = cupy.cuda.runtime
        self.has_watchdog = bool(
            runtime.deviceGetAttribute(runtime.cudaDevAttrKernelExecTimeout, number)
        )
        self._kernels: dict[tuple[str, tuple[str, ...]], Any] = {}

    def free_bytes(self) -> int:
        free, _ = self._cupy.cuda.runtime.memGetInfo()
        pool = self._cupy.get_default_memory_pool()
        allowed = pool.get_limit() - pool.used_bytes() if pool.get_limit() else math.inf
        return int(min(free + pool.free_bytes(), allowed))

    def release_memory(self, above: int = 0) -> None:
        """Hand the pool's unused memory back to other processes, if there is more than `above`."""
        if (pool := self._cupy.get_default_memory_pool()).free_bytes() > above:
            pool.free_all_blocks()

    def upload(self, array: NDArray[Any], dtype: DTypeLike | None = None) -> Memory:
        data = np.ascontiguousarray(array, dtype).reshape(-1).view(np.uint8)
        memory = self.reserve(data.size)
        if data.size:
            memory.set(data)  # `asarray` would leave page-locked memory behind on the host
            self.wait()  # the copy may still read `data`
        return memory

    def reserve(self, size: int, *, zeroed: bool = False) -> Memory:
        return (self._cupy.zeros if zeroed else self._cupy.empty)(int(size), dtype=np.uint8)

    def download(self, memory: Memory, dtype: DTypeLike, *shape: int) -> NDArray[Any]:
        array: NDArray[Any] = memory.get().view(dtype).reshape(shape)
        return array

    def kernel(self, name: str, bands: int, instances: bool) -> Any:
        cuda = self._cupy.cuda
        options = options_for(KERNELS[name], bands, instances, self.occupancy)
        if (name, options) not in self._kernels:
            try:
                module = self._cupy.RawModule(code=source_of(KERNELS[name]), options=options)
                self._kernels[name, options] = module.get_function(name)
            except (MemoryError, cuda.driver.CUDADriverError, cuda.runtime.CUDARuntimeError):
                raise
            except Exception as error:  # a missing NVRTC or header is a RuntimeError or an OSError
                raise InputError(
                    f"CuPy could not compile for the {self.name} (compute capability "
                    f"{self.capability}): {_gist(error)} {_EXTRAS} Below 7.5, only the second."
                ) from error
        return self._kernels[name, options]

    def launch(self, kernel: Any, threads: int, *arguments: Any) -> None:
        """Start a short kernel, whose first argument is the number of threads."""
        self.start(kernel, threads, (np.int64(threads), *arguments))

    def wait(self) -> None:
        self._cupy.cuda.get_current_stream().synchronize()

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Make this the thread's GPU, and turn CUDA's errors into ours."""
        cuda = self._cupy.cuda
        try:
            with cuda.Device(self.number):
                yield
        except cuda.memory.OutOfMemoryError as error:
            raise self.out_of_memory(str(error)) from None
        except (cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError) as error:
            if "out of memory" in str(error):
                raise self.out_of_memory(str(error)) from None
            raise LightCanopyError(
                f"The {self.name} failed: {error}. Start Python again, and use backend 'cpu' if it "
                "goes on."
            ) from error

    def out_of_memory(self, detail: str) -> DeviceMemoryError:
        return DeviceMemoryError(
            f"The {self.name} has too little free memory. {detail.rstrip('.')}. Close other "
            "programs that use it, place repeated plants with at=, or use backend 'cpu'."
        )

    def start(self, kernel: Any, threads: int, arguments: tuple[Any, ...]) -> None:
        if threads:
            block = self.occupancy.threads
            kernel((-(-int(threads) // block),), (block,), arguments)


def _gist(error: BaseException) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip(" =-")]
    lines += [
        line for line in reversed(lines) if " error" in line and ": " in line
    ]  # NVRTC's first
    return lines[-1] if lines else type(error).__name__
