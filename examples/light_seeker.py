"""A vine that finds its way out from under a roof. See docs/tutorials/coupled-run.md."""

import numpy as np

import lightcanopy as lc
from plantmodels import lsystem as ls


class Apex(ls.Module):
    rank: int = 0


class Eye(ls.Sensor):
    turn: float


class Leaf(ls.Module):
    turn: float
    length: float = 0.01


vine = ls.LSystem(name="vine")


@vine.axiom
def seedling(seed: ls.Batch) -> ls.Successor:
    return ls.Move(0.01), ls.Elevation(0), Apex(), [Eye(60)], [Eye(-60)]


@vine.rule(Apex, right=([Eye], [Eye]))
def grow_towards_light(apex: ls.Batch, left: ls.Batch, right: ls.Batch) -> ls.Successor:
    contrast = (left.par - right.par) / (left.par + right.par + 1)
    turn = ls.Turn(40 * contrast + apex.random.normal(0, 4))
    leaf = Leaf(turn=np.where(apex.rank % 2, 70, -70))
    return turn, ls.Tube(0.04, 0.002), [leaf], apex.but(rank=apex.rank + 1)


@vine.rule(Leaf, when=lambda leaf: leaf.length < 0.05)
def expand(leaf: ls.Batch) -> ls.Successor:
    return leaf.but(length=leaf.length + 0.01)


@vine.draw(Leaf)
def blade(leaf: ls.Batch) -> ls.Successor:
    return ls.Turn(leaf.turn), ls.Pitch(20), ls.Surface(leaf.length, 0.6 * leaf.length)


@vine.draw(Eye)
def look_sideways(eye: ls.Batch) -> ls.Successor:
    return ls.Turn(eye.turn), ls.Pitch(15), ls.Move(0.01), eye


scene = lc.Scene()  # with a black roof, 15 cm up, over all that is west of x = 0.3 m
scene.add(lc.Mesh([(0.3, -9, 0.15), (0.3, 9, 0.15), (-9, 0, 0.15)], [(0, 1, 2)]), lc.Material(0))
light = lc.Canopy(lc.Sky(lc.daylight()), scene=scene, rays=200)
stand = ls.Stand(vine, [(0, y, 0) for y in (-0.6, 0, 0.6)], azimuth=[0, 180, 320], light=light)
stand.step(25)
print("East of the start, m:", stand.modules(Eye).x[:3].round(2))
