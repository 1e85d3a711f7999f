"""Elements and numbers of the mesh formats that are written in XML."""

import re
import reprlib
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError
from lightcanopy.util.reading import decode


def parse_xml(data: bytes, root: str) -> Element:
    # Editors change the encoding and leave the declaration, so that is not believed.
    text = re.sub(r"\A\s*<\?xml[^>]*>", "", decode(data))
    if "<!ENTITY" in text:
        raise InputError("It declares XML entities, which are not read. Export it again.")
    try:
        element = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(
            f"It is not valid XML ({error}), so it is damaged or cut short. Export it again."
        ) from None
    if element.tag != root:
        raise InputError(f"It starts with <{element.tag}>, not <{root}>. Check its extension.")
    return element


def numbers(text: str | None, kind: type, what: str, *, per: int = 1) -> NDArray[Any]:
    """Finite numbers, which must come in groups of `per`."""
    try:
        values: NDArray[Any] = np.array((text or "").split(), kind)
        if len(values) % per == 0 and np.isfinite(values).all():
            return values
    except (ValueError, OverflowError):
        pass
    wanted = "whole" if kind is int else "finite"
    groups = f", in groups of {per}" if per > 1 else ""
    raise InputError(
        f"{what} is {reprlib.repr((text or '').strip())}. Give {wanted} numbers{groups}."
    )


def one_number(text: str | None, kind: type, what: str) -> Any:
    if len(values := numbers(text, kind, what)) != 1:
        raise InputError(f"{what} has {len(values)} numbers. Give one.")
    return values.item()


def require_indices(corners: NDArray[Any], count: int, what: str) -> None:
    if len(outside := corners[(corners < 0) | (corners >= count)]):
        raise InputError(
            f"{what} has the index {outside[0]}, but {count} points, which count from 0. Mend it."
        )
