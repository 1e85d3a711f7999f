"""Cutting: tissue above a height goes, and an axis that loses its apex stops."""

from typing import Any

import numpy as np

from plantmodels.grass.clock import Clock
from plantmodels.grass.light import with_dose
from plantmodels.grass.organs import SIDES, Apex, Blade, Bud, Ear, Internode, Node, Sheath
from plantmodels.grass.stems import Stems
from plantmodels.lsystem import Batch, Geometry, LSystem, Successor
from plantmodels.species.sizes import faces_of

GROWING, CUTTING = TABLES = "growing", "cutting"


class Shears:
    """Tells each organ how much of what it drew lies beyond the point where it is cut."""

    def __init__(self) -> None:
        self._keys: Any = np.zeros(1, np.int64)
        self._beyond: Any = np.zeros(1)

    def set_on(self, drawn: Geometry, height: float) -> None:
        keys, organ = np.unique(np.r_[0, drawn.key], return_inverse=True)
        is_ear = faces_of(drawn, "Ear", "RipeEar")
        high = drawn.vertices[drawn.faces, 2].max(axis=1) > height
        ears = np.bincount(organ[1:][is_ear & high], minlength=len(keys)) > 0

        # All else is bands of two triangles, (a, b, c) and (a, c, d), that run from ab to dc.
        faces, organ = drawn.faces[~is_ear], organ[1:][~is_ear][::2]
        a, b, c, d = drawn.vertices[np.c_[faces[::2], faces[1::2, 2]].T]
        length = np.linalg.norm(c + d - a - b, axis=1) / 2
        low, top = np.maximum(a, b)[:, 2], np.maximum(c, d)[:, 2]
        share = np.clip((top - height) / np.maximum(top - low, 1e-12), 0, 1)
        share[low > height] = 1
        # A tip that hangs below the cut falls too.
        is_blade = faces_of(drawn, "Blade", "DeadBlade")[~is_ear][::2]
        first_cut = np.full(len(keys), len(organ))
        np.minimum.at(first_cut, organ[share > 0], np.flatnonzero(share > 0))
        share[is_blade & (np.arange(len(organ)) > first_cut[organ])] = 1
        beyond = share * length / np.where(is_blade, 1, SIDES)
        self._keys, self._beyond = keys, np.bincount(organ, beyond, len(keys)) + ears

    def beyond(self, organ: Batch) -> Any:
        """In metres; for an ear, above 0 if it is touched."""
        index = np.searchsorted(self._keys, organ.key).clip(max=len(self._keys) - 1)
        return np.where(self._keys[index] == organ.key, self._beyond[index], 0)


def add_cutting(model: LSystem, clock: Clock, stems: Stems, shears: Shears) -> None:
    # How far along its axis the cut is. It passes through all that the sheaths hide there.
    stub = model.signal("min", towards="tips", one_axis=True)

    @stub.source(Internode, when=lambda i: shears.beyond(i) > 0)
    def through_an_internode(i: Batch) -> Any:
        return stems.top(i) - shears.beyond(i)

    @stub.source(Node, right=[Sheath], when=lambda n, s: shears.beyond(s) > 0)
    def through_a_sheath(n: Batch, s: Batch) -> Any:
        return stems.top(n) + clock.standing(s) - shears.beyond(s)

    def past(module: Batch, length: Any = 0) -> Any:
        """How far beyond the cut something ends that stands on the top of an internode."""
        return stems.top(module) + length - stub(module)

    beheaded = model.signal("max", towards="base", one_axis=True, default=0)
    beheaded.source(Node | Apex)(lambda tip: past(tip) > -1e-9)
    beheaded.source(Ear)(lambda e: (past(e, clock.standing(e)) > -1e-9) | (shears.beyond(e) > 0))

    def shortened(organ: Batch, on_axis: Batch, lost: Any) -> Successor:
        stop = np.where(beheaded(on_axis) > 0, clock.now(organ), np.inf)
        lost = np.clip(lost, organ.lost, organ.final)
        return with_dose(organ, clock, lost=lost, stop=np.minimum(organ.stop, stop))

    @model.rule(Internode, table=CUTTING)
    def cut_internode(i: Batch) -> Successor:
        return shortened(i, i, i.lost + past(i))

    @model.rule(Sheath, left=Node, table=CUTTING)
    def cut_sheath(n: Batch, s: Batch) -> Successor:
        return shortened(s, n, past(n, clock.length(s)))

    @model.rule(Blade, left=(Node, Sheath), table=CUTTING)
    def cut_blade(n: Batch, s: Batch, b: Batch) -> Successor:
        # A blade grows at its base, so it goes on unless its collar is taken.
        taken = past(n, clock.length(s)) > -1e-9
        in_the_whorl = past(n, clock.length(s) + clock.length(b))
        lost = np.where(taken, b.final, np.maximum(in_the_whorl, b.lost + shears.beyond(b)))
        return shortened(b, n, lost)

    @model.rule(Ear, table=CUTTING)
    def cut_ear(e: Batch) -> Successor:
        return shortened(e, e, e.final * beheaded(e))

    @model.rule(Apex, table=CUTTING, when=lambda a: beheaded(a) > 0)
    def apex_is_taken(a: Batch) -> Successor:
        return ()

    @model.rule(Bud, left=Node, table=CUTTING, when=lambda n, b: beheaded(n) > 0)
    def bud_stops_with_its_axis(n: Batch, b: Batch) -> Successor:
        return ()
