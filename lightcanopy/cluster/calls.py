"""What both kinds of worker offer: many calls of one function."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple, Protocol


class Lost(NamedTuple):
    """Stands for the result of a call that ended each worker that it was given to."""

    reason: str


class Workers(Protocol):
    def describe(self) -> str:
        """Such as "2 workers"."""

    def unordered(
        self, function: Callable[[Any], Any], arguments: Sequence[Any], tick: Callable[[], None]
    ) -> Generator[tuple[int, Any]]:
        """Each argument's index with its result or `Lost`, as they come.

        `function` must be importable, and must catch its own errors. `tick` is called during waits.
        """
