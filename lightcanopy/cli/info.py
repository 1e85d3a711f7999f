"""`lightcanopy info`."""

import platform

import lightcanopy


def info() -> None:
    """Show versions, the processor, and where compiled kernels are kept.

    \b
    Example:
      lightcanopy info
    """
    import numba
    import numpy

    from lightcanopy.backends import cpu

    facts = {
        "lightcanopy": lightcanopy.__version__,
        "python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        "numpy": numpy.__version__,
        "numba": numba.__version__,
        **cpu.describe(),
    }
    for name, fact in facts.items():
        print(f"{name:14}{fact}")
