"""description.toml: all that showing a run would otherwise have to ask of its models."""

from typing import Annotated

import msgspec

from lightcanopy.bridge.messages import StepLight, StepMaterial

FILE = "description.toml"
MAIN_COLUMNS = {"leaf_area_index": "Leaf area index", "height_cm": "Height, cm"}
"""Those of steps.csv that every species has."""

Share = Annotated[float, msgspec.Meta(ge=0, le=1)]
Colour = tuple[Share, Share, Share]


class Appearance(msgspec.Struct, kw_only=True, omit_defaults=True):
    """Of one member."""

    name: str
    plants: int
    labels: dict[str, str]
    colours: dict[str, Colour]
    leaf: StepMaterial | None = None


class FrameLights(msgspec.Struct):
    time: float
    lights: list[StepLight]


class Description(msgspec.Struct, kw_only=True, omit_defaults=True):
    time_unit: str
    bands: tuple[str, ...]
    tile: tuple[float, float, float, float] | None = None
    north: float = 0
    """The azimuth of +y."""
    unfinished: bool = False
    by_hand: tuple[str, ...] = ()
    """What was done to the plants that run.toml does not say."""
    members: Annotated[list[Appearance], msgspec.Meta(min_length=1)]
    frames: list[FrameLights]
