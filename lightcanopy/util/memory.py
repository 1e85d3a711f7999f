"""Refuse work that cannot fit in memory, before any of it is done."""

import sys
from contextlib import suppress
from pathlib import Path

from lightcanopy.errors import InputError

_SURELY_FITS = 1 << 28
_GROUPS = Path("/sys/fs/cgroup")


def require(size: float, what: str, cure: str) -> None:
    """`what` would take about `size` bytes."""
    if not fits(size):
        raise InputError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, and there is room for "
            f"{usable() / 1e9:,.1f} GB. {cure}"
        )


def fits(size: float) -> bool:
    return size <= _SURELY_FITS or size <= usable()


def usable() -> int:
    """The computer's memory, or what a container, a batch job or `ulimit -v` allows of it."""
    import psutil

    own = psutil.Process().memory_info()
    rooms = [most - own.rss for most in (psutil.virtual_memory().total, *_group_limits())]
    if sys.platform != "win32":
        import resource

        if (most := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            rooms.append(most - own.vms)
    return max(min(rooms), 0)


def _group_limits() -> list[int]:
    """Those of this process's control groups on Linux, and of the groups above them."""
    found = []
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[-1].lstrip("/"))
            for own in (group, *group.parents):
                for file in (own / "memory.max", "memory" / own / "memory.limit_in_bytes"):
                    with suppress(OSError, ValueError):  # "max" is no limit
                        found.append(int((_GROUPS / file).read_text()))
    return found
