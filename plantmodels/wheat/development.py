"""The productions of ADEL-Wheat. Figures and sections are those of the paper.

They are decompositions, so that all that has fallen due by the end of a day happens in it.
"""

from typing import Any

import numpy as np

from plantmodels.grass import light
from plantmodels.grass.blades import MIDDLES, as_fields
from plantmodels.grass.clock import Clock
from plantmodels.grass.organs import Apex, Blade, Bud, Culm, Ear, Internode, Node, Sheath, place
from plantmodels.lsystem import Batch, LSystem, Successor
from plantmodels.species import Plot
from plantmodels.wheat import shapes, timing
from plantmodels.wheat.parameters import COORDINATION, Parameters

_WIDE_AZIMUTHS = 5  # leaves from the top that have `top.azimuth_sd`
_FAN = 60  # degrees; our assumption


def add_development(model: LSystem, plot: Plot, clock: Clock, p: Parameters) -> None:
    @model.axiom
    def seed_holds_the_first_phytomers(seed: Batch) -> Successor:
        lean = seed.random.normal(0, p.lean_sd * p.variability)
        turn = p.variability * seed.random.uniform(-180, 180)
        formed = (1 - p.seed_phytomers) * p.plastochron
        main = {"axis": 0, "order": 0}
        culm = Culm(azimuth=turn, tilt=lean, position=-1, **main)
        return light.sensors(seed, plot), culm, Apex(formed=formed, position=0, **main)

    _add_apex(model, clock, p)
    _add_bud(model, clock, p)


def _add_apex(model: LSystem, clock: Clock, p: Parameters) -> None:
    # By the rank that bears an axis; 0 is the main stem.
    leaves = p.leaves - np.array([0, *p.tillers.fewer_leaves])
    shift = np.array([0, *p.tillers.shift])
    delay = np.array([*p.tillers.delay, 0])
    extension, straw = p.internode_duration * p.late_phyllochron, timing.straw(p)

    def initiation(a: Batch) -> Any:
        return np.maximum(a.formed + a.position * p.plastochron, 0)

    def is_due(a: Batch) -> Any:
        return clock.now(a) >= initiation(a)

    @model.decompose(Apex, when=lambda a: is_due(a) & (a.position < leaves[a.branch]))
    def apex_initiates_a_phytomer(a: Batch) -> Successor:  # Fig. 1A
        def size(cm: tuple[float, ...]) -> Any:  # 3.3: the main stem's, at a shifted rank
            return np.interp(a.position + shift[a.branch], np.arange(p.leaves), cm) / 100

        here, rank = place(a), a.position + 1
        stage, from_top = rank + a.lag, leaves[a.branch] - rank
        blade, sheath, width = map(size, (p.sizes.blade_cm, p.sizes.sheath_cm, p.sizes.width_cm))

        # Fig. 1B: blade, sheath and internode extend in turn.
        start, relay, collar = timing.leaf_extension(stage, blade, sheath, p)
        life = timing.senescence(stage, from_top, p)

        spread = np.where(from_top < _WIDE_AZIMUTHS, p.top.azimuth_sd, p.basal.azimuth_sd)
        azimuth = 180 * a.position + a.random.normal(0, spread * p.variability)
        midrib = shapes.midrib(MIDDLES, *shapes.draw_midrib(a, from_top < p.top_leaves, p), p)
        lag = a.position + delay[np.minimum(a.position, len(delay) - 1)]
        return (
            Internode(size(p.sizes.internode_cm), collar, extension, dead=straw, **here),
            Node(a.time, **here),
            [Bud(azimuth, lag, rank, initiation(a), **here)],
            [
                Sheath(
                    p.sizes.sheath_radius * width,
                    sheath,
                    relay,
                    collar - relay,
                    dead=life["dead"],
                    **here,
                ),
                Blade(
                    width,
                    from_top == 0,
                    azimuth,
                    final=blade,
                    start=start,
                    duration=relay - start,
                    **life,
                    **as_fields(midrib),
                    **here,
                ),
            ],
            a.but(position=a.position + 1),
        )

    @model.decompose(Apex, when=is_due)
    def apex_becomes_an_ear(a: Batch) -> Successor:
        # Our assumption: ear and stalk extend as the leaf and internode of one more phytomer.
        stage = a.position + 1 + a.lag
        start, end = timing.collar(stage - COORDINATION, p), timing.collar(stage, p)
        return (
            Internode(p.sizes.peduncle_cm / 100, end, extension, dead=straw, **place(a)),
            Ear(p.sizes.ear_cm / 100, start, end - start, dead=straw, **place(a)),
        )


def _add_bud(model: LSystem, clock: Clock, p: Parameters) -> None:
    shaded = light.shaded(model, p.shade)

    def end_of_latency(b: Batch) -> Any:
        return b.formed + p.tillers.latency * p.plastochron

    def is_due(b: Batch) -> Any:
        # Where light decides, it does so when the tiller's first leaf would start to extend.
        first_leaf = timing.collar(1 + b.lag - COORDINATION, p)
        due = first_leaf if p.shade.stops_tillering else end_of_latency(b)
        return (b.order == 0) & (b.position < p.buds) & (clock.now(b) >= due)

    @model.decompose(Bud, when=lambda b: is_due(b) & shaded(b))
    def bud_dies_in_shade(b: Batch) -> Successor:  # our extension
        return ()

    @model.decompose(Bud, when=is_due)
    def bud_becomes_an_apex(b: Batch) -> Successor:  # Fig. 1C
        near, far = p.tillers.reach_cm
        reach = (near + far + (far - near) * p.variability * b.random.uniform(-1, 1)) / 200
        tilt = np.radians(max(p.tillers.tilt, 1e-6))
        lean = np.radians(p.lean_sd * (1 + p.variability * b.random.normal()))
        # Successive tillers fan out, or those of alternate leaves would lie in one plane.
        azimuth = (
            b.azimuth
            + _FAN * (b.position // 2)
            + b.random.normal(0, p.top.azimuth_sd * p.variability)
        )
        rise = np.maximum(tilt - lean, 0) / np.sin(tilt)
        new = {"axis": b.key, "order": b.order + 1}
        return (
            Culm(
                b.axis,
                azimuth,
                p.tillers.tilt,
                reach / np.sin(tilt),
                rise,
                position=b.position,
                **new,
            ),
            Apex(b.lag, b.branch, end_of_latency(b), position=0, **new),
        )
