"""Words and numbers in pictures. A user's label is shown as it is, and never interpreted."""

from collections.abc import Iterator, Mapping
from typing import Any

_LONGEST_LABEL = 120

PHOTONS, OWN_UNIT = "µmol/m²/s", "in the unit of the lights"

_unchecked: set[str] = set()
"""Letters of labels for which no font has been sought yet."""
_fallbacks: list[str] = []


class _Literal(Mapping[str, Any]):
    """Its fonts are the user's, and then any installed ones that `plain`'s labels need.

    matplotlib warns of a letter that none of them has.
    """

    def __getitem__(self, key: str) -> Any:
        return _families() if key == "fontfamily" else False

    def __iter__(self) -> Iterator[str]:
        return iter(("parse_math", "usetex", "fontfamily"))

    def __len__(self) -> int:
        return 3


LITERAL: Mapping[str, Any] = _Literal()
"""For every matplotlib text that may hold a user's label."""


def _families() -> list[str]:
    from matplotlib import font_manager, rcParams

    if _unchecked:
        lacking = _lacking(set(_unchecked), font_manager.findfont(font_manager.FontProperties()))
        _unchecked.clear()
        # The font of last resort has a box for every letter.
        fonts = [own for own in font_manager.fontManager.ttflist if "Last Resort" not in own.name]
        upright = [own for own in fonts if own.style == "normal" and own.weight in (400, 500)]
        upright.sort(key=lambda own: (own.name not in _fallbacks, "Sans" not in own.name, own.name))
        for font in upright:
            if lacking and (rest := _lacking(lacking, font.fname)) != lacking:
                lacking = rest
                _fallbacks.extend({font.name} - set(_fallbacks))
    return [*rcParams["font.family"], *_fallbacks]


def _lacking(letters: set[str], file: str) -> set[str]:
    from matplotlib.font_manager import get_font

    try:
        font = get_font(file)
    except (OSError, RuntimeError):  # removed since matplotlib listed it, or unreadable
        return letters
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def plain(label: object) -> str:
    """One line of bounded length, without characters that cannot be shown."""
    text = str(label)
    if len(text) > _LONGEST_LABEL:
        text = text[: _LONGEST_LABEL - 1] + "…"
    if not text.isascii():
        _unchecked.update(filter(str.isprintable, text))
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)


def length_unit(metres: float) -> tuple[str, float]:
    """The unit that suits something of this size, and how many of it make a metre."""
    return ("mm", 1000) if metres < 0.02 else ("cm", 100) if metres < 2 else ("m", 1)


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
