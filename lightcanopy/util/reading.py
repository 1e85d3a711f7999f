"""Open and decode users' files, and put the file's name into every error."""

import codecs
import os
import re
import reprlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Literal, TypedDict

from lightcanopy.errors import InputError, LightCanopyError
from lightcanopy.util import limits

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}

_read: ContextVar[list[Path] | None] = ContextVar("files_read", default=None)


def as_path(value: str | os.PathLike[str]) -> Path:
    try:
        return Path(os.path.expanduser(value))  # noqa: PTH111 - Path's own fails on "~$lock.csv"
    except TypeError:
        raise InputError(f"path is {reprlib.repr(value)}. Give the name of a file.") from None


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Lead the message of any error raised inside with `path`, or a place in a file."""
    try:
        yield
    except LightCanopyError as error:
        raise type(error)(f"{path}: {error}") from None
    except MemoryError:
        raise LightCanopyError(
            f"{path}: It needs more memory than is free. Split or simplify it."
        ) from None


@contextmanager
def files_read() -> Iterator[list[Path]]:
    """Yield a list that gets every file read inside, those that other files name included."""
    paths: list[Path] = []
    token = _read.set(paths)
    try:
        yield paths
    finally:
        _read.reset(token)


def read_bytes(path: Path, *, most: int = limits.MESH_BYTES) -> bytes:
    """The whole file, read once so that a pipe works too. It may have `most` bytes."""
    try:
        data = _read_within(path, most)
    except FileNotFoundError:
        folder = path.absolute().parent
        raise LightCanopyError(f"There is no such file in {folder}. Check the name.") from None
    except (OSError, ValueError) as error:
        if os.path.isdir(path):  # noqa: PTH112 - Path's own raises on a name that is too long
            raise LightCanopyError("This is a folder. Give the name of a file in it.") from None
        cause = getattr(error, "strerror", error)
        raise LightCanopyError(
            f"It cannot be opened: {cause}. Check its name and permissions."
        ) from None
    if data is None:
        raise limits.too_large(most)
    if (paths := _read.get()) is not None:
        paths.append(path)
    if not data:
        raise InputError("The file is empty. Save or copy it again.")
    if data.startswith(b"version https://git-lfs"):
        raise InputError("This is only a Git LFS pointer. Fetch the file with `git lfs pull`.")
    return data


def _read_within(path: Path, most: int) -> bytes | None:
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size  # 0 for a pipe
        pieces, total = [], 0
        while max(size, total) <= most and (piece := file.read(max(size - total, 1 << 20))):
            pieces.append(piece)
            total += len(piece)
    return b"".join(pieces) if max(size, total) <= most else None


def decode(data: bytes, *, exact: bool = False, padding: re.Pattern[str] | None = None) -> str:
    """The text of a file, with "\\n" for line ends and plain spaces.

    What is not Unicode is taken as Windows-1252. With `exact`, text that is plainly in some other
    code page is refused; without, only its letters outside ASCII come out wrong. What
    matches `padding` is removed.
    """
    encoding = _wide_or_marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        text = data.decode("cp1252", errors="replace")
        if encoding:
            raise InputError(
                f"Its {encoding.upper()} text is damaged or cut short. Save it again as UTF-8."
            ) from None
        # Western words never have so many accented letters in a row.
        foreign = re.search("\ufffd|[^\0-\x7f]{4}", text)
        partly_utf8 = not data.decode(errors="ignore").isascii()
        if exact and (foreign or partly_utf8) and "\0" not in text:
            line = len(data[: error.start + 1].splitlines())
            raise InputError(
                f"Line {line} has a letter in an unknown encoding. Save the file as UTF-8."
            ) from None
    if padding and "\0" in text:
        text = padding.sub("", text)
    if "\0" in text:
        raise InputError(
            "It holds binary data where text belongs, so it is damaged, compressed or of another "
            "format. Save it again as plain text."
        )
    for odd, plain in (("\r\n", "\n"), ("\r", "\n"), ("\xa0", " "), ("\ufeff", "")):
        text = text.replace(odd, plain)
    return text.rstrip("\x1a")  # the end-of-file mark of DOS


class Precision(TypedDict, total=False):
    float_precision: Literal["round_trip"]


def every_digit() -> Precision:
    """Options with which pandas reads numbers exactly, as it does by itself from 3.1 on."""
    import pandas as pd

    version = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
    return {"float_precision": "round_trip"} if version < (3, 1) else {}


def _wide_or_marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if re.match(rb"(?:[^\0]\0){4}", data):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\0[^\0]){4}", data) else None
