"""Turn what users pass into clean numbers and arrays, or say what is wrong with it."""

import numbers
import re
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError, suggest

Floats = NDArray[np.float64]

# Far beyond any map projection, and small enough that no float32 product overflows in a kernel.
MAX_COORDINATE = 1e9


def as_array(value: object, name: str) -> NDArray[Any]:
    """`value` as a rectangular array of any type, perhaps sharing its memory."""
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries. Fill them in or leave those rows out.")
    try:
        return np.asarray(value)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must have rows of one length, but is {reprlib.repr(value)}."
        ) from None


def as_floats(value: object, name: str) -> Floats:
    """A float64 copy of `value`, which must hold real numbers."""
    array = as_array(value, name)
    if array.dtype.kind in "iufO" and value is not None:
        try:
            return np.array(array, dtype=np.float64, order="C")
        except (TypeError, ValueError, OverflowError):
            pass
    raise InputError(f"{name} must be given as numbers, not {reprlib.repr(value)}.")


def require(fine: NDArray[np.bool_], values: NDArray[Any], name: str, cure: str) -> None:
    """Raise an error that shows the first of `values` that is not `fine`."""
    if not fine.all():
        where = np.unravel_index(np.argmin(fine), fine.shape)
        index = f"[{', '.join(map(str, where))}]" if where else ""
        raise InputError(f"{name}{index} is {np.asarray(values[where]).tolist()}. {cure}")


def require_range(values: NDArray[Any], name: str, low: float, high: float, cure: str) -> None:
    """Require `low <= values <= high`, which also refuses NaN."""
    if values.size and not (low <= values.min() and values.max() <= high):
        require((values >= low) & (values <= high), values, name, cure)


def as_triples(value: object, name: str) -> Floats:
    """An (n, 3) copy of `value`. A single x, y, z is one row."""
    labels = [str(label) for label in getattr(value, "columns", ())]
    for label, axis in zip(labels, "xyz", strict=False):
        named = re.fullmatch(r"(?:n|.*_)?([xyz])(?:[_ ].*)?", label.lower())
        if named and named[1] != axis:
            raise InputError(f"{name} has the columns {labels}. Select x, y and z, in that order.")
    array = as_floats(value, name)
    if array.shape not in ((0,), (3,)) and array.shape[1:] != (3,):
        raise InputError(
            f"{name} has shape {array.shape}. Give x, y and z in each row: shape (n, 3)."
        )
    return array.reshape(-1, 3)


def require_coordinates(points: Floats, name: str) -> None:
    cure = f"Coordinates must be finite and within {MAX_COORDINATE:g} m: mend or remove that point."
    require_range(points, name, -MAX_COORDINATE, MAX_COORDINATE, cure)


def as_number(value: object, name: str) -> float:
    array = as_floats(value, name)
    if array.ndim or not np.isfinite(array):
        raise InputError(f"{name} is {reprlib.repr(value)}. Give one finite number.")
    return float(array)


def as_whole_number(value: object, name: str, low: int, high: int) -> int:
    """`value` as an int. A float such as 1e6 is fine when it is whole."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number: Any = value
        if low <= number <= high and number == int(number):
            return int(number)
    raise InputError(f"{name} is {reprlib.repr(value)}. Give a whole number, {low} to {high:,}.")


def as_choice(value: object, name: str, choices: Iterable[str]) -> str:
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        raise InputError(f"{name} is {value!r}. {suggest(value, known)}")
    return value


def require_type(value: object, kind: type, name: str, cure: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, not {reprlib.repr(value)}. {cure}")


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A read-only view of `array`."""
    view = array.view()
    view.flags.writeable = False
    return view
