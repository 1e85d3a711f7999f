"""A file of named arrays and a JSON header. It is an .npz file, and holds no pickle."""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import xxhash
from numpy.typing import NDArray

from lightcanopy.errors import InputError

Arrays = Mapping[str, NDArray[Any]]

_FORMAT = 1


def write_arrays(file: Path | IO[bytes], header: Mapping[str, Any], arrays: Arrays) -> None:
    """Equal arrays are stored once, under the first of their names."""
    first: dict[object, str] = {}
    stored: dict[str, Any] = {}
    names = {}
    for name, array in arrays.items():
        if (array := np.asarray(array, order="C")).dtype.hasobject:
            raise InputError(f"{name} holds Python objects. Give an array of numbers or text.")
        content = (
            array.dtype.str,
            array.shape,
            xxhash.xxh3_128_digest(array.reshape(-1).view("B").data),
        )
        names[name] = first.setdefault(content, name)
        stored.setdefault(f"array.{names[name]}", array)
    text = json.dumps({"format": _FORMAT, **header, "arrays": names})
    np.savez(file, header=np.frombuffer(text.encode(), np.uint8), **stored)


def read_arrays(file: Path) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    with damage_reported(file), np.load(file, allow_pickle=False) as stored:
        header = json.loads(stored["header"].tobytes())
        if (found := header.pop("format")) != _FORMAT:
            raise InputError(
                f"{file} has format {found!r}, and this release reads {_FORMAT}. Upgrade it."
            )
        names = header.pop("arrays")
        unique = {name: stored[f"array.{name}"] for name in set(names.values())}
        return header, {name: unique[source] for name, source in names.items()}


@contextmanager
def damage_reported(file: Path, cure: str = "Copy it again.") -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{file}: There is no such file.") from None
    except (OSError, ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{file} is damaged. {cure}") from None


def under(prefix: str, arrays: Arrays) -> dict[str, NDArray[Any]]:
    return {name[len(prefix) :]: each for name, each in arrays.items() if name.startswith(prefix)}
