"""Mistakes with suns, skies, tiles, instances and `absorb` are named, with their cure."""

import numpy as np
import pytest

import lightcanopy as lc
from support.canopies import SKY, scene_of, sheet
from support.stands import POSES, TILE, plant

NAN = float("nan")


def absorb(lights=SKY, **options):
    return lc.absorb(scene_of(plant()), lights, **{"total_rays": 10, **options})


def place(at):
    return lc.Scene().add(plant(), at=at)


def table(**columns):
    return lc.Sky.from_directions(1, **{"elevation": [30, 60], "azimuth": [0, 90], **columns})


MISTAKES = {
    "elevation is 0.*above the horizon": lambda: lc.Sun(1, elevation=0, azimuth=0),
    "elevation is 91": lambda: lc.Sun(1, elevation=91, azimuth=0),
    "azimuth is nan": lambda: lc.Sun(1, elevation=30, azimuth=NAN),
    "irradiance is -1": lambda: lc.Sun(-1, elevation=30, azimuth=0),
    "'clear' needs sun_elevation": lambda: lc.Sky(1, model="clear"),
    "'overcast' has no use for clearness": lambda: lc.Sky(1, model="overcast", clearness=2),
    "sun_elevation is -5": lambda: lc.Sky(1, model="clear", sun_elevation=-5, sun_azimuth=0),
    "clearness is 0.5": lambda: lc.Sky(
        1, model="perez", sun_elevation=5, sun_azimuth=0, clearness=0.5, brightness=0.1
    ),
    r"shapes \(2,\), \(3,\)": lambda: table(azimuth=[0, 1, 2]),
    r"shapes \(0,\)": lambda: table(elevation=[], azimuth=[]),
    r"elevation\[1\] is -3": lambda: table(elevation=[30, -3]),
    r"weight\[0\] is -1": lambda: table(weight=[-1, 2]),
    "Every weight is 0": lambda: table(weight=0),
    "A light must be a Sky or a Sun, not 3": lambda: absorb([SKY, 3]),
    r"tile has shape \(2,\)": lambda: lc.Scene(tile=(1, 1)),
    "in that order": lambda: lc.Scene(tile=(0, 1, 0, 1)),
    r"tile\[2\] is inf": lambda: lc.Scene(tile=(0, 0, np.inf, 1)),
    "copies would overlap.*units": lambda: lc.absorb(scene_of(sheet(1), tile=TILE), SKY),
    r"at has shape \(1, 2\)": lambda: place([(0, 0)]),
    r"at\[0, 1\] is nan": lambda: place([(0, NAN, 0)]),
    "transposed": lambda: place(POSES.transpose(0, 2, 1)),
    "flattens": lambda: place(np.diag([1, 1, 0, 1])),
    "scene must be a Scene": lambda: lc.absorb(plant(), SKY),
    "total_rays is 0": lambda: absorb(total_rays=0),
    "seed is -1": lambda: absorb(seed=-1),
    "Did you mean 'surfaces'": lambda: absorb(method="surface"),
    "method='lights' needs a Scene.tile": lambda: absorb(method="lights"),
    "target_error is 5.*0.05 for 5%": lambda: absorb(target_error=5),
    "target_error is 0": lambda: lc.sense(lc.Scene(), lc.Sensors([]), SKY, target_error=0),
    "target_by has no use without": lambda: absorb(target_by="organ"),
    "Did you mean 'plant'": lambda: absorb(target_error=0.1, target_by="plants"),
    "Did you mean 'organ'": lambda: absorb().by("organs"),
    r"by is \(\)": lambda: absorb().by(),
    "by is 3": lambda: absorb().by(3),
    "'triangle' alone": lambda: absorb().by("triangle", "organ"),
    "A balance needs a tile": lambda: absorb().balance,
    "par needs": lambda: lc.absorb(lc.Scene(bands=["nir"]), SKY).par,
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises(lc.LightCanopyError, match=message) as raised:
        MISTAKES[message]()
    assert isinstance(raised.value, ValueError)
