"""The parameters that every grass has."""

from typing import Annotated

from msgspec import Meta, Struct

Amount = Annotated[float, Meta(ge=0, le=1e6)]
Positive = Annotated[float, Meta(ge=1e-6, le=1e6)]
Number = Annotated[float, Meta(ge=-1e6, le=1e6)]
Share = Annotated[float, Meta(ge=0, le=1)]
Angle = Annotated[float, Meta(ge=0, le=180)]
Tilt = Annotated[float, Meta(ge=0, le=85)]


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of a cultivar's file."""


class Shade(Section, frozen=True, kw_only=True):
    """Our extension, which is in neither paper."""

    stops_tillering: bool = False
    r_fr: Amount = 0.8
    """A bud dies if the R/FR at its plant's base is below this when it is due to grow out."""
