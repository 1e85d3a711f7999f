"""Words and numbers in pictures. A user's label is shown as it is, and never interpreted."""

from typing import Any

_LONGEST_LABEL = 120

PHOTONS, OWN_UNIT = "µmol/m²/s", "in the unit of the lights"

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""For every matplotlib text that may hold a user's label."""


def plain(label: object) -> str:
    """One line of bounded length, without characters that cannot be shown."""
    text = str(label)
    if len(text) > _LONGEST_LABEL:
        text = text[: _LONGEST_LABEL - 1] + "…"
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)


def length_unit(metres: float) -> tuple[str, float]:
    """The unit that suits something of this size, and how many of it make a metre."""
    return ("mm", 1000) if metres < 0.02 else ("cm", 100) if metres < 2 else ("m", 1)


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
