"""How large a file may be. docs/reference/files.md states these."""

from lightcanopy.errors import InputError
from lightcanopy.util import memory

MESH_BYTES = 4 << 30
TABLE_BYTES = 1 << 30  # of a workbook, once unpacked
TOML_BYTES = 64 << 20
TRIANGLES = 100_000_000
POINTS = 200_000_000
INTERVALS = 10_000_000  # of weather
CELLS = 50_000_000  # of a workbook's sheet
PIXELS = 1 << 27

_BYTES_A_TRIANGLE = 130  # the least that reading any format takes
_BYTES_A_POINT = 120


def require_triangles(count: float, cure: str = "") -> None:
    cure = cure or "Simplify it, or export one plant and place it many times with `at`."
    if count > TRIANGLES:
        raise InputError(f"It makes {count:,} triangles, and the limit is {TRIANGLES:,}. {cure}")
    memory.require(_BYTES_A_TRIANGLE * count, f"A mesh of {count:,} triangles", cure)


def require_points(count: int) -> None:
    if count > POINTS:
        raise InputError(f"It has {count:,} points, and the limit is {POINTS:,}. Thin or crop it.")
    memory.require(_BYTES_A_POINT * count, f"A cloud of {count:,} points", "Thin it or crop it.")


def too_large(most: int) -> InputError:
    limit = f"{most >> 30} GiB" if most >> 30 else f"{most >> 20} MiB"
    return InputError(
        f"It is larger than {limit}, the limit for such a file. Check that it is the right one, "
        "or split it."
    )
