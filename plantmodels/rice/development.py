"""The productions of virtual rice. Numbers are those of the paper's equations.

Those that make organs are decompositions, so that a tiller's leaf appears on the very day of its
parent's.
"""

from typing import Any

import numpy as np

from plantmodels.grass import light
from plantmodels.grass.blades import MIDDLES, as_fields
from plantmodels.grass.clock import Clock
from plantmodels.grass.cutting import GROWING
from plantmodels.grass.organs import Apex, Blade, Bud, Culm, Ear, Internode, Node, Sheath, place
from plantmodels.lsystem import Batch, LSystem, Successor
from plantmodels.rice import shapes, sizes
from plantmodels.rice.parameters import Parameters
from plantmodels.rice.phenology import HEADING, INITIATION, CropCalendar
from plantmodels.species import Plot

KATAYAMA = 2
"""Leaf m of the tiller at node n appears with its parent's leaf n + m + 2."""

_WIDEST_TILT = 75


def add_development(
    model: LSystem, plot: Plot, clock: Clock, calendar: CropCalendar, p: Parameters
) -> None:
    @model.axiom
    def seed_holds_an_apex(seed: Batch) -> Successor:
        main = {"axis": 0, "order": 0}
        culm = Culm(azimuth=p.variability * seed.random.uniform(-180, 180), position=-1, **main)
        return light.sensors(seed, plot), culm, Apex(position=0, **main)

    _add_apex(model, clock, calendar, p)
    _add_bud(model, clock, calendar, p)
    _add_tiller_angles(model, clock, calendar, p)


def _relative_position(a: Batch) -> Any:  # (16), for its next leaf
    return a.lag + a.position + 1


def _add_apex(model: LSystem, clock: Clock, calendar: CropCalendar, p: Parameters) -> None:
    @model.decompose(Apex, when=lambda a: _relative_position(a) <= calendar.leaves[clock.day(a)])
    def apex_makes_a_phytomer(a: Batch) -> Successor:  # (10)
        here, now, day = place(a), clock.now(a), clock.day(a)
        from_top = calendar.last_leaf[day] - _relative_position(a)
        late, flag = calendar.index[day] >= INITIATION, from_top == 0

        blade = sizes.blade_mm(_relative_position(a), a.order, a.branch, p.blades)
        width = sizes.width_mm(blade, a.order, flag, p.blades) / 1000
        sheath = sizes.sheath_mm(blade, p.stems)
        internode = sizes.internode_mm(sizes.ELONGATING - 1 - from_top, a.order, a.branch, p)
        theta_01 = shapes.leaf_angle(a.position, a.lag, a.order, p.blades)
        midrib = as_fields(shapes.midrib(MIDDLES, theta_01, p.blades))

        duration = p.blades.late_duration if late else p.blades.duration
        yellowing = now + (p.blades.late_green_life if late else p.blades.green_life)
        dead = yellowing + p.blades.yellowing
        leaf = {"duration": duration, "steepness": p.blades.steepness, "dead": dead, **here}
        shed = np.inf if late else dead + p.blades.yellowing

        # (24)
        azimuth = 180 * a.position + a.random.normal(0, p.blades.azimuth_sd * p.variability)
        aside = 180 * a.position + a.random.normal(90, p.tillers.azimuth_sd * p.variability)
        branch = np.where(a.order == 0, a.position + 1, a.branch)
        return (
            Internode(internode / 1000, now, **sizes.internode_kinetics(p.stems.b), **here),
            Node(a.time, **here),
            [Bud(aside, _relative_position(a) + KATAYAMA, branch, now, **here)],
            [
                Sheath(
                    p.stems.sheath_radius * width, sheath / 1000, now + duration, **leaf
                ),  # (26)
                Blade(
                    width,
                    flag,
                    azimuth,
                    yellowing,
                    shed,
                    final=blade / 1000,
                    start=now,
                    **midrib,
                    **leaf,
                ),  # (20)
            ],
            a.but(position=a.position + 1),
        )

    def has_made_its_last_leaf(a: Batch) -> Any:
        day = clock.day(a)
        started = calendar.index[day] >= p.stems.last_starts
        return started & (_relative_position(a) > calendar.last_leaf[day])

    @model.decompose(Apex, when=has_made_its_last_leaf)
    def apex_becomes_a_panicle(a: Batch) -> Successor:  # (13)
        growth = {"start": clock.now(a), **sizes.internode_kinetics(p.stems.last_b), **place(a)}
        ripe = np.min(clock.thermal[calendar.index >= p.panicle.ripe_at], initial=np.inf)
        return (
            Internode(sizes.internode_mm(sizes.ELONGATING, a.order, a.branch, p) / 1000, **growth),
            Ear(p.panicle.length_mm / 1000, dead=ripe, **growth),
        )


def _add_bud(model: LSystem, clock: Clock, calendar: CropCalendar, p: Parameters) -> None:
    shaded = light.shaded(model, p.shade)
    youngest = model.signal("max", towards="base", one_axis=True)
    youngest.source(Node)(lambda n: n.position)

    def is_due(n: Batch, b: Batch) -> Any:
        able = (b.order < p.tillers.highest_order) & (b.branch >= p.tillers.first_node)
        vegetative = calendar.index[clock.day(b)] < INITIATION
        in_time = vegetative & (b.lag < p.tillers.last_leaf)
        return able & in_time & (youngest(n) >= n.position + KATAYAMA + 1)

    @model.decompose(Bud, left=Node, when=lambda n, b: is_due(n, b) & shaded(b))
    def bud_dies_in_shade(n: Batch, b: Batch) -> Successor:  # our extension
        return ()

    @model.decompose(Bud, left=Node, when=is_due)
    def bud_becomes_a_tiller(n: Batch, b: Batch) -> Successor:  # (12)
        new = {"axis": b.key, "order": b.order + 1}
        knee = p.tillers.knee_cm / 100
        return (
            Culm(b.axis, b.azimuth, p.tillers.a_till, knee, position=b.position, **new),
            Apex(b.lag, b.branch, position=0, **new),
        )


def _add_tiller_angles(model: LSystem, clock: Clock, calendar: CropCalendar, p: Parameters) -> None:
    # The Appendix: a tiller counts itself and all that it bears, and passes that down its side.
    family = model.signal("sum", towards="base")
    family.source(Culm)(lambda c: 1)
    even, odd = (model.signal("sum", towards="base", one_axis=True) for _ in "12")
    even.source(Node, right=[Culm], when=lambda n, c: n.position % 2 == 0)(lambda n, c: family(c))
    odd.source(Node, right=[Culm], when=lambda n, c: n.position % 2 == 1)(lambda n, c: family(c))

    @model.rule(Culm, left=Node, table=GROWING)
    def tiller_is_pushed_outwards(n: Batch, c: Batch) -> Successor:  # (31)
        tilt = p.tillers.a_till * np.where(n.position % 2, odd(n), even(n))
        # Fig. 11: it turns upwards as its internodes elongate.
        elongated = np.interp(calendar.index[clock.day(c)], (INITIATION, HEADING), (0, 1))
        return c.but(tilt=np.minimum(tilt, _WIDEST_TILT), rise=p.tillers.straightening * elongated)
