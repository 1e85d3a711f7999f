"""Light sensors."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lightcanopy.errors import InputError
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats

MAX_EXPONENT = 1e12
MAX_AREA = 1e12


class Sensors:
    """Invisible squares that measure the light on their front.

    Each reads `(n + 1) / 2 * integral of L cos^n(phi) d(omega)`, for the radiance L at the angle
    phi from its normal. So n = 1 reads irradiance, and an upward sensor under an open uniform sky
    reads the sky's irradiance for every n. Each argument is one value for all sensors or one for
    each. Sensors cannot be edited: make new ones.

    Args:
        position: The centres in metres, with shape (sensors, 3).
        normal: The direction that each sensor faces, as a vector of any length.
        exponent: The power n of the cosine. The apices of the clover paper have 20.
        area: The area of the square in m². With 0, the sensor is a point.
        key: A 64-bit identity that picks the sensor's random numbers, so that its reading does
            not depend on its place in the array. The default is its index.
        id: A label for the `id` column of the results. The default is its index.
    """

    __slots__ = ("_area", "_exponent", "_id", "_key", "_normal", "_position")

    def __init__(
        self,
        position: ArrayLike,
        *,
        normal: ArrayLike = (0, 0, 1),
        exponent: ArrayLike = 1,
        area: ArrayLike = 2e-6,
        key: ArrayLike | None = None,
        id: ArrayLike | None = None,
    ) -> None:
        columns: dict[str, NDArray[Any]] = {
            "position": checks.as_triples(position, "position"),
            "normal": _as_unit_vectors(normal),
            "exponent": _as_amounts(exponent, "exponent", MAX_EXPONENT, "1 reads irradiance"),
            "area": _as_amounts(area, "area", MAX_AREA, "it is in m², and 0 is a point"),
        }
        checks.require_coordinates(columns["position"], "position")
        if key is not None:
            columns["key"] = _as_keys(key)
        if id is not None:
            columns["id"] = _as_column(checks.as_array(id, "id").copy(), "id")
        count = _common_length(columns)
        columns.setdefault("key", np.arange(count, dtype=np.uint64))
        columns.setdefault("id", np.arange(count))
        full = {
            name: np.broadcast_to(column, (count, *column.shape[1:]))
            for name, column in columns.items()
        }
        self._position, self._normal = full["position"], full["normal"]
        self._exponent, self._area = full["exponent"], full["area"]
        self._key, self._id = full["key"], full["id"]

    @property
    def position(self) -> Floats:
        """The centres in metres, with shape (sensors, 3)."""
        return checks.frozen(self._position)

    @property
    def normal(self) -> Floats:
        """The directions that the sensors face, as unit vectors with shape (sensors, 3)."""
        return checks.frozen(self._normal)

    @property
    def exponent(self) -> Floats:
        """The power of the cosine in each sensor's response."""
        return checks.frozen(self._exponent)

    @property
    def area(self) -> Floats:
        """The area of each sensor, in m²."""
        return checks.frozen(self._area)

    @property
    def key(self) -> NDArray[np.uint64]:
        """The 64-bit number that picks each sensor's random numbers."""
        return checks.frozen(self._key)

    @property
    def id(self) -> NDArray[Any]:
        """The label of each sensor in the results."""
        return checks.frozen(self._id)

    def __len__(self) -> int:
        return len(self._position)

    def __repr__(self) -> str:
        return f"<{len(self):,} Sensors>"


def _as_unit_vectors(value: object) -> Floats:
    normal = checks.as_triples(value, "normal")
    largest = np.maximum.reduce([*np.abs(normal).T])
    cure = "A normal needs a finite length above zero; (0, 0, 1) faces up."
    checks.require(np.isfinite(largest) & (largest > 0), normal, "normal", cure)
    normal /= largest[:, None]  # so that squaring can neither overflow nor vanish
    normal /= np.sqrt(np.einsum("ij,ij->i", normal, normal))[:, None]
    return normal


def _as_amounts(value: object, name: str, most: float, hint: str) -> Floats:
    amounts = checks.as_floats(value, name)
    checks.require_range(amounts, name, 0, most, f"Give a number from 0 to {most:g}; {hint}.")
    return _as_column(amounts, name)


def _as_keys(value: object) -> NDArray[np.uint64]:
    keys = _as_column(checks.as_array(value, "key"), "key")
    if keys.dtype.kind in "iu":
        return keys.astype(np.uint64)
    # numpy makes floats of a list that mixes small and 64-bit integers, which would lose bits.
    exact = np.array(value, dtype=object).reshape(-1)
    fine = np.asarray(np.frompyfunc(_is_key, 1, 1)(exact), bool)
    checks.require(fine, keys, "key", "Keys are integers that fit in 64 bits.")
    return np.asarray(np.frompyfunc(int, 1, 1)(exact) % 2**64, np.uint64)


def _is_key(value: object) -> bool:
    return isinstance(value, int | np.integer) and -(2**63) <= int(value) < 2**64


def _as_column(values: NDArray[Any], name: str) -> NDArray[Any]:
    if values.ndim > 1:
        raise InputError(
            f"{name} has shape {values.shape}. Give one value, or a flat list with one a sensor."
        )
    return values.reshape(-1)


def _common_length(columns: dict[str, NDArray[Any]]) -> int:
    lengths = {name: len(column) for name, column in columns.items() if len(column) != 1}
    counts = set(lengths.values())
    if len(counts) > 1 or (counts == {0} and "position" not in lengths):
        sizes = {"position": len(columns["position"]), **lengths}
        found = ", ".join(f"{name} has {length}" for name, length in sizes.items())
        raise InputError(
            f"The sensors' arrays differ in length: {found}. Give one value for all sensors, "
            "or one for each."
        )
    return counts.pop() if counts else 1
