"""Where each part of an axis lies along it, and what its sheaths hide."""

from collections.abc import Callable
from typing import Any

import numpy as np

from plantmodels.grass.clock import Clock
from plantmodels.grass.organs import Culm, Internode, Node, Sheath
from plantmodels.lsystem import Batch, Bend, LSystem, Module, Move, Signal, Successor


class Stems:
    """Signals that stay on one axis. Distances are along it, from its foot."""

    def __init__(self, model: LSystem, clock: Clock) -> None:
        self._clock = clock
        self.top = model.signal("sum", towards="tips", one_axis=True)
        """At an internode or its node: where that ends."""
        self.top.source(Internode)(clock.standing)

        self.rim = model.signal("max", towards="tips", one_axis=True, default=0)
        """At an internode: the highest collar of the phytomers before it."""
        self.rim.source(Node, right=[Sheath])(lambda n, s: self.top(n) + clock.standing(s))

        self.radius = model.signal("max", towards="base", one_axis=True, default=0)
        """At a node: that of the stoutest sheath, its own or one inside it."""
        self.radius.source(Node, right=[Sheath])(lambda n, s: s.radius * clock.length(s) / s.final)

        self.stoutest = model.signal("max", towards="tips", one_axis=True, default=0)
        """At an internode: that of the whole axis."""
        self.stoutest.source(Culm)(self.radius)

        self._knee, self._rise = _from_the_foot(model, "knee"), _from_the_foot(model, "rise")

    def blade_out(self, i: Batch, sheath: Batch, blade: Batch) -> tuple[Any, Any]:
        """Where a blade leaves the whorl, and how much of it has, including what was cut off."""
        node, collar = self.top(i), self.top(i) + self._clock.length(sheath)
        # A collar comes out even if an older sheath is a little longer than its own.
        mouth = np.maximum(np.minimum(self.rim(i), node + sheath.final), collar)
        return mouth, np.maximum(self._clock.length(blade) - (mouth - collar), 0)

    def path(
        self, i: Batch, start: Any, end: Any, piece: Callable[[Any], Module] = Move
    ) -> Successor:
        """Follow the axis of an internode round its knee, in two straight pieces."""
        knee = self._knee(i)
        bend = Bend(self._rise(i) * ((start <= knee) & (knee < end)))
        before = np.clip(knee, start, end) - start
        return piece(before), bend, piece(np.maximum(end - start - before, 0))

    def upright(self, i: Batch, at: Any) -> Successor:
        """Turn as the axis will, if it has not yet."""
        return Bend(self._rise(i) * (at <= self._knee(i)))


def _from_the_foot(model: LSystem, name: str) -> Signal:
    signal = model.signal("nearest", towards="tips", one_axis=True, default=0)
    signal.source(Culm)(lambda culm: getattr(culm, name))
    return signal
