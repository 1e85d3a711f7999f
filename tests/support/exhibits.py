"""Small scenes whose light is known, and labels that try to be more than text."""

from types import SimpleNamespace

import pandas as pd

import lightcanopy as lc

HOSTILE = "</script><img src=x onerror=hit=1><a href='x'>&amp;</a> $\\no{$ %{x}"

# It lets 0.1 of red and 0.5 of far-red straight through, reflects nothing, and absorbs the rest.
FILTER = lc.Material(0, {"blue": 0.2, "red": 0.1, "far_red": 0.5})
OVERHEAD = lc.Sun(lc.daylight(par=400, r_fr=1.25), elevation=90, azimuth=0)


def square(x, y, z, side=1.0, organ=None):
    corners = [(x, y, z), (x + side, y, z), (x + side, y + side, z), (x, y + side, z)]
    return lc.Mesh(corners, [(0, 1, 2), (0, 2, 3)], organ=organ)


def filters(*meshes, **options):
    scene = lc.Scene(**{"ground": 0} | options)
    for mesh in meshes:
        scene.add(mesh, FILTER)
    return scene


def mixed_run(frames=True):
    """What a view needs of a run: a leaf, and then a second one high above it."""
    low, high = square(0, 0, 0.1, organ=HOSTILE), square(0, 0, 1.1, organ="roof")
    scenes = {1.0: filters(low), 2.5: filters(low, high)} if frames else {}
    steps = {"time": [1, 2.5] * 2, "species": [HOSTILE] * 2 + ["_b"] * 2, "leaves": [1, 2, 5, 3]}
    return SimpleNamespace(
        settings={"species": []},
        steps=pd.DataFrame(steps | {"unmeasured": float("nan")}),
        labels={"leaves": HOSTILE, "unmeasured": "Not drawn"},
        time_unit="days",
        frames=[SimpleNamespace(time=t, scene=s, lights=[OVERHEAD]) for t, s in scenes.items()],
    )
