"""Backends: the processors and libraries that can trace a query."""

import os
from collections.abc import Callable

from lightcanopy.engine.backends import cpu
from lightcanopy.engine.backends.cpu import CpuTracer
from lightcanopy.engine.backends.tracer import Tracer
from lightcanopy.errors import InputError, LightCanopyError, warn
from lightcanopy.util import checks
from lightcanopy_kernels.traversal.world import World

BACKENDS = ("auto", "cpu", "cuda", "embree")

# A GPU must make up for loading CuPy, and for each triangle that is packed and sent to it.
_FEWEST_GPU_PATHS = 1 << 21
_GPU_PATHS_PER_TRIANGLE = 1

_warned: set[str] = set()


def choose_backend(name: object) -> str:
    """`name`, checked to be usable. LIGHTCANOPY_BACKEND can say what "auto" means."""
    name = checks.as_choice(name, "backend", BACKENDS)
    if name == "auto":
        name = os.environ.get("LIGHTCANOPY_BACKEND") or name
        checks.as_choice(name, "LIGHTCANOPY_BACKEND", BACKENDS)
    if name != "auto":
        _DESCRIBE[name]()
    return name


def open_tracer(name: str, world: World, paths: float) -> Tracer:
    """A tracer of a chosen backend. For "auto", the best for about so many paths."""
    if name == "embree":
        from lightcanopy.engine.backends.embree import EmbreeTracer

        return EmbreeTracer(world)
    if name == "cuda":
        return _checked_gpu(world)
    enough = max(_FEWEST_GPU_PATHS, _GPU_PATHS_PER_TRIANGLE * world.bvh.triangle.size)
    if name == "auto" and paths >= enough and status("cuda")[0]:
        try:
            return _checked_gpu(world)
        except LightCanopyError as error:
            if str(error) not in _warned:
                _warned.add(str(error))
                warn(f"Using the CPU. {error}")
    return CpuTracer(world)


def status(name: str) -> tuple[bool, str]:
    """Whether a backend is there, and what it runs on or else why not."""
    try:
        return True, _DESCRIBE[name]()
    except LightCanopyError as error:
        return False, str(error)


def check_gpu() -> None:
    """Raise an error unless the GPU lights a tiny scene as the CPU does."""
    from lightcanopy.engine.backends.cuda.check import disagreement
    from lightcanopy.engine.backends.cuda.device import current_device

    if fault := disagreement(current_device()):
        raise InputError(f"{fault} Use backend 'cpu', and report this with `lightcanopy info`.")


def _checked_gpu(world: World) -> Tracer:
    from lightcanopy.engine.backends.cuda.tracer import CudaTracer

    check_gpu()
    return CudaTracer(world)


def _describe_cuda() -> str:
    from lightcanopy.engine.backends.cuda.device import current_device

    device = current_device()
    return f"{device.name}, compute capability {device.capability}"


def _describe_embree() -> str:
    from lightcanopy.engine.backends import embree

    return embree.describe()


_DESCRIBE: dict[str, Callable[[], str]] = {
    "cpu": cpu.describe,
    "cuda": _describe_cuda,
    "embree": _describe_embree,
}
