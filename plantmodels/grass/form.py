"""The interpretation rules of a grass. Only what has come out of the sheaths is drawn."""

from collections.abc import Callable
from typing import Any

import numpy as np

from plantmodels.grass.blades import Outline
from plantmodels.grass.clock import Clock
from plantmodels.grass.organs import (
    ANGLES,
    SEGMENTS,
    SIDES,
    Blade,
    Culm,
    Ear,
    Internode,
    Node,
    Sheath,
)
from plantmodels.grass.stems import Stems
from plantmodels.lsystem import (
    Batch,
    LSystem,
    Module,
    Pitch,
    Roll,
    Strip,
    Successor,
    Tube,
)

COLOURS = {
    "Blade": (0.22, 0.52, 0.18),
    "DeadBlade": (0.8, 0.68, 0.3),
    "Stem": (0.42, 0.62, 0.27),
    "Straw": (0.82, 0.72, 0.4),
    "Ear": (0.55, 0.68, 0.3),
    "RipeEar": (0.85, 0.66, 0.25),
}

_INSIDE = 0.8  # an internode's radius over its sheath's


class DeadBlade(Strip):
    organ_name = "DeadBlade"


class Stem(Tube):
    """The bare length of a sheath or an internode."""

    organ_name = "Stem"
    sides: int = SIDES


class Straw(Stem):
    organ_name = "Straw"


class RipeEar(Module):
    length: float
    age: float


def add_form(
    model: LSystem,
    clock: Clock,
    stems: Stems,
    outline: Outline,
    ear: Callable[[Any, Any], Successor],
) -> None:
    """`ear` draws ears from the length that is out, and the time since they started to grow."""

    @model.draw(Culm)
    def culm(c: Batch) -> Successor:
        return Roll(c.azimuth), Pitch(-c.tilt)

    _add_stem(model, clock, stems, Straw, lambda organ: clock.now(organ) >= organ.dead)
    _add_stem(model, clock, stems, Stem, lambda organ: True)
    _add_blade(model, clock, stems, outline)

    def out(i: Batch, e: Batch) -> Any:
        return clock.standing(e) - np.maximum(stems.rim(i) - stems.top(i), 0)

    def to_the_rim(i: Batch) -> Successor:
        return stems.path(i, stems.top(i), np.maximum(stems.rim(i), stems.top(i)))

    @model.draw(Ear, left=Internode, when=lambda i, e: (out(i, e) > 0) & (clock.now(e) < e.dead))
    def green_ear(i: Batch, e: Batch) -> Successor:
        return to_the_rim(i), ear(out(i, e), clock.now(e) - e.start)

    @model.draw(Ear, left=Internode, when=lambda i, e: out(i, e) > 0)
    def ripe_ear(i: Batch, e: Batch) -> Successor:
        return to_the_rim(i), RipeEar(out(i, e), clock.now(e) - e.start)

    model.draw(RipeEar)(lambda e: ear(e.length, e.age))


def _add_stem(
    model: LSystem, clock: Clock, stems: Stems, look: type[Stem], when: Callable[[Batch], Any]
) -> None:
    def beyond_the_rim(i: Batch, start: Any, end: Any, radius: Any) -> Successor:
        rim = np.clip(stems.rim(i), start, end)
        return stems.path(i, start, rim), stems.path(i, rim, end, lambda x: look(x, radius))

    @model.draw(Internode, when=lambda i: when(i) & (clock.standing(i) > 0))
    def internode(i: Batch) -> Successor:
        top = stems.top(i)
        return beyond_the_rim(i, top - clock.standing(i), top, _INSIDE * stems.stoutest(i))

    @model.draw(
        Sheath, left=(Internode, Node), when=lambda i, n, s: when(s) & (clock.standing(s) > 0)
    )
    def sheath(i: Batch, n: Batch, s: Batch) -> Successor:
        return beyond_the_rim(i, stems.top(i), stems.top(i) + clock.standing(s), stems.radius(n))


def _add_blade(model: LSystem, clock: Clock, stems: Stems, outline: Outline) -> None:
    def is_out(i: Batch, n: Batch, s: Batch, b: Batch) -> Any:
        return (stems.blade_out(i, s, b)[1] > b.lost + 1e-9) & (clock.now(b) < b.shed)

    @model.draw(Blade, left=(Internode, Node, Sheath), when=is_out)
    def blade(i: Batch, n: Batch, s: Batch, b: Batch) -> Successor:
        mouth, out = stems.blade_out(i, s, b)
        # It leaves the whorl upright, and takes its curve as it comes out.
        angles = np.array([getattr(b, name) for name in ANGLES]) * out / b.final
        joints = np.minimum(np.linspace(0, out, SEGMENTS + 1), out - b.lost)
        dying = np.clip(clock.green(b) * out, joints[:-1], joints[1:])
        width, dying_width = (outline.at(out - x, clock.length(b), b) for x in (joints, dying))
        segments = (
            (
                Pitch(-turn),
                Strip(dying[k] - joints[k], width[k], dying_width[k]),
                DeadBlade(joints[k + 1] - dying[k], dying_width[k], width[k + 1]),
            )
            for k, turn in enumerate(np.diff(angles, axis=0, prepend=0))
        )
        to_the_mouth = stems.path(i, stems.top(i) + clock.standing(s), mouth)
        return to_the_mouth, stems.upright(i, mouth), Roll(b.azimuth), *segments
