"""The lines and words of a text mesh, found with array operations: there may be millions."""

import copy
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from lightcanopy.errors import InputError
from lightcanopy.io.meshes.polygons import Indices

# Stands for a line end that does not end the statement, so that line numbers stay right.
SOFT_BREAK = "\v"

_LONGEST_NUMBER = 80
_BATCH = 1 << 16


class Words:
    """Words are numbered through the whole text. Only lines that have words count as rows.

    Attributes:
        first: the number of each row's first word.
        count: how many words each row has before any `#`.
    """

    def __init__(self, text: str, *, first_line: int = 1) -> None:
        self._first_line = first_line
        self._text = text.encode() + b"\n" * (_LONGEST_NUMBER + 1)
        self._bytes = np.frombuffer(self._text, np.uint8)
        is_hash = self._bytes == ord("#")
        edges = np.flatnonzero(np.diff((self._bytes > ord(" ")) & ~is_hash, prepend=False))
        self._start, self._end = edges[0::2], edges[1::2]

        line_ends = np.flatnonzero(self._bytes == ord("\n"))
        first = np.append(0, np.searchsorted(self._start, line_ends[:-1]))
        hashes = np.flatnonzero(is_hash)
        np.minimum.at(line_ends, np.searchsorted(line_ends, hashes), hashes)
        count = np.searchsorted(self._start, line_ends) - first
        self.first: Indices = first[count > 0]
        self.count: Indices = count[count > 0]

    def keywords(self, known: Sequence[str]) -> Indices:
        """The place in `known` of each row's first word, in any case, or -1."""
        start = self._start[self.first]
        width = max(map(len, known)) + 1
        letters = self._letters(start, self._end[self.first] - start, width)
        letters[(letters >= ord("A")) & (letters <= ord("Z"))] += ord("a") - ord("A")
        found = letters.view(f"S{width}")[:, 0]
        names = np.array(known, dtype=found.dtype)
        order = np.argsort(names)
        place = order[np.searchsorted(names[order], found).clip(max=len(known) - 1)]
        return np.where(names[place] == found, place, -1)

    def numbers(self, words: Indices, kind: type, *, until: str = "") -> NDArray[Any]:
        """The finite values of `words` as `int` or `float`, each cut at the character `until`."""
        flat = words.reshape(-1)
        values: NDArray[Any] = np.empty(len(flat), kind)
        for at in range(0, len(flat), _BATCH):
            batch = flat[at : at + _BATCH]
            try:
                values[at : at + _BATCH] = self._convert(batch, kind, until)
            except (ValueError, OverflowError):
                raise self._number_error(batch, kind, until) from None
        return values.reshape(words.shape)

    def second_numbers(self, words: Indices, mark: str) -> Indices:
        """The whole number after the first `mark` in each word, or 0 if there is none."""
        marks = np.append(np.flatnonzero(self._bytes == ord(mark)), len(self._bytes))
        start = marks[np.searchsorted(marks, self._start[words])] + 1
        has = start < self._end[words]
        has[has] = self._bytes[start[has]] != ord(mark)
        tails = copy.copy(self)
        tails._start, tails._end = start[has], self._end[words][has]
        values = np.zeros(len(words), np.int64)
        values[has] = tails.numbers(np.arange(len(tails._start)), int, until=mark)
        return values

    def rest_of_line(self, word: int) -> str:
        """All that follows `word` on its line, comment included."""
        end = self._end[word]
        return self._text[end : self._text.index(b"\n", end)].decode().strip()

    def require(self, fine: NDArray[np.bool_], words: Indices, problem: str) -> None:
        """Raise an error about the first of `words` that is not `fine`."""
        if not fine.all():
            raise self.error(words[np.argmin(fine)], problem)

    def error(self, word: int, problem: str) -> InputError:
        """An error that numbers and shows the line of `word`."""
        before = self._text[: self._start[word]]
        line = self._first_line + before.count(b"\n") + before.count(SOFT_BREAK.encode())
        content = self._text[before.rfind(b"\n") + 1 : self._text.index(b"\n", len(before))]
        shown = " ".join(content.decode().split())
        shown = f"{shown[:70]}..." if len(shown) > 70 else shown
        return InputError(f"Line {line} is {shown!r}. {problem}")

    def _letters(self, start: Indices, length: Indices, width: int) -> NDArray[np.uint8]:
        letters = sliding_window_view(self._bytes, width)[start]
        letters *= np.arange(width) < length[:, None]
        return letters

    def _convert(self, words: Indices, kind: type, until: str) -> NDArray[Any]:
        length = self._end[words] - self._start[words]
        width = int(length.max())
        if width > _LONGEST_NUMBER:
            raise ValueError
        letters = self._letters(self._start[words], length, width)
        if until:
            letters *= ~np.logical_or.accumulate(letters == ord(until), axis=1)
        values: NDArray[Any] = letters.view(f"S{width}")[:, 0].astype(kind)
        if not np.isfinite(values).all() or (letters == ord("_")).any():  # Python reads "1_0"
            raise ValueError
        return values

    def _number_error(self, words: Indices, kind: type, until: str) -> InputError:
        while len(words) > 1:
            head, tail = np.array_split(words, 2)
            try:
                self._convert(head, kind, until)
                words = tail
            except (ValueError, OverflowError):
                words = head
        word = self._text[self._start[words[0]] : self._end[words[0]]].decode()
        wanted = "whole" if kind is int else "finite"
        cure = "Use decimal points, and spaces between numbers." if "," in word else "Mend it."
        return self.error(words[0], f"{reprlib.repr(word)} is not a {wanted} number. {cure}")
