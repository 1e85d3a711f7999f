"""`lightcanopy info`."""

import platform

import lightcanopy


def info() -> None:
    """Show versions, each backend and whether it is usable, and where compiled kernels are kept.

    \b
    Example:
      lightcanopy info
    """
    import numba
    import numpy

    from lightcanopy_kernels.runtime.compiling import cache_folder

    facts = {
        "lightcanopy": lightcanopy.__version__,
        "python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        "numpy": numpy.__version__,
        "numba": numba.__version__,
        **{f"backend {name}": _report(name) for name in ("cpu", "cuda", "embree")},
        "kernel cache": cache_folder() or "none; set NUMBA_CACHE_DIR to a writable folder",
    }
    for name, fact in facts.items():
        print(f"{name:16}{fact}")


def _report(backend: str) -> str:
    from lightcanopy.engine.backends import check_gpu, status

    usable, detail = status(backend)
    if usable and backend == "cuda":
        try:
            check_gpu()
        except lightcanopy.LightCanopyError as error:
            usable, detail = False, str(error)
    return f"{'usable' if usable else 'not usable'}: {detail}"
