"""The clover's productions. Numbers are those of the paper's equations."""

from collections.abc import Callable
from typing import Any

import numpy as np

from plantmodels.clover import responses
from plantmodels.clover.form import add_form
from plantmodels.clover.organs import (
    Apex,
    ApexSensor,
    Bud,
    Internode,
    Leaf,
    LeafSensor,
    Phytomer,
)
from plantmodels.clover.parameters import HIDDEN, Parameters
from plantmodels.clover.sizes import ROUNDING, has_emerged, reached
from plantmodels.lsystem import Batch, Cut, Elevation, LSystem, Move, Successor, Turn

PHYLLOCHRON = 1
OLDEST_HIDDEN = HIDDEN - 1
"""The age at which a phytomer becomes the oldest in its stolon's tip."""

_PAPER_VARIABILITY = 0.15


def clover(
    p: Parameters | None = None, *, cut_height: Callable[[float], float] | None = None
) -> LSystem:
    """Build the L-system of white clover, for a `Stand`. Its time is in phyllochrons.

    Args:
        cut_height: A function of the time at which a step starts. It gives the height in metres
            above which leaves are cut in that step, or infinity for no cut.
    """
    p = p or Parameters()
    model = LSystem(name="clover", dt=p.dt, remember=[Leaf, Bud])

    @model.axiom
    def stolon_on_the_ground(seed: Batch) -> Successor:
        apex = Apex(t=0, axis=0, order=0, position=0, base=-1)
        sensor = ApexSensor(exponent=p.sensor_exponent)
        return Move(p.stolon_radius_mm / 1000), Elevation(0), apex, sensor

    if cut_height is not None:
        _add_cutting(model, p, cut_height)
    _add_apex(model, p)
    _add_phytomer(model, p)
    _add_leaf(model, p)
    _add_bud(model, p)

    @model.rule(Apex | Internode | Leaf | Bud)
    def ageing(module: Batch) -> Successor:  # (4), for every module that no rule above took
        return module.but(t=module.t + p.dt)

    add_form(model, p)
    return model


def _add_cutting(model: LSystem, p: Parameters, cut_height: Callable[[float], float]) -> None:
    def is_too_high(k: Batch) -> Any:
        height = cut_height(k.time)
        return height < np.inf and (k.z > height) & has_emerged(k, p)

    @model.rule(Leaf, when=is_too_high)
    def leaf_is_cut(k: Batch) -> Successor:
        return Cut()


def _add_apex(model: LSystem, p: Parameters) -> None:
    @model.due(ApexSensor, left=Apex)
    def once_a_phyllochron(a: Batch, e: Batch) -> Any:
        return (a.position == 0) | _each_phyllochron(a, PHYLLOCHRON, p)

    def phytomer(a: Batch, e: Batch, t: Any, position: Any) -> Phytomer:
        return Phytomer(t, par=e.par, r_fr=e.r_fr, **_place(a) | {"position": position})

    @model.rule(Apex, right=ApexSensor, when=lambda a, e: a.position == 0)
    def new_apex_holds_six_phytomers(a: Batch, e: Batch) -> Successor:
        t = a.t + p.dt
        hidden = (phytomer(a, e, t + OLDEST_HIDDEN - n, n) for n in range(HIDDEN))
        return *hidden, a.but(t=t, position=HIDDEN)

    @model.rule(Apex, right=ApexSensor, when=lambda a, e: e.fresh & (e.blue >= p.blue_min))
    def apex_makes_a_phytomer(a: Batch, e: Batch) -> Successor:  # (5)
        t = a.t + p.dt - _waited(a, 0, p)
        return phytomer(a, e, t, a.position), a.but(t=t, position=a.position + 1)

    @model.rule(Apex, when=lambda a: reached(a.t + p.dt, PHYLLOCHRON + p.death_delay))
    def apex_dies_in_shade(a: Batch) -> Successor:  # (6)
        return Cut()


def _add_phytomer(model: LSystem, p: Parameters) -> None:
    @model.decompose(Phytomer)
    def internode_leaf_and_bud(m: Batch) -> Successor:  # (7)
        def varied() -> Any:
            return np.maximum(m.random.normal(1, p.variability), 0)

        def angle(mean: float, sd: float) -> Any:
            return side * m.random.normal(mean, sd * p.variability / _PAPER_VARIABILITY)

        side = 1 - 2 * (m.position % 2)  # the paper's dir: the first leaf is on the left
        here, light = _place(m), {"par": m.par, "r_fr": m.r_fr}
        length = varied() * responses.internode_cm(m.par, m.r_fr, p)
        internode = Internode(m.t, length, turn=-angle(p.zigzag, p.zigzag_sd), **here, **light)
        size = varied() * np.where(m.position < 2, p.first_leaves, 1)
        leaf = Leaf(m.t, size, angle=side * varied() * p.leaf_angle, **here, **light)
        slowness = varied()
        delay = slowness * responses.branching_delay(m.par, m.r_fr, p)
        bud = Bud(m.t, angle(p.branch_angle, p.branch_angle_sd), slowness, delay, **here)
        return internode, [leaf, LeafSensor(exponent=p.sensor_exponent)], [bud]


def _add_leaf(model: LSystem, p: Parameters) -> None:
    @model.due(LeafSensor, left=Leaf)
    def once_a_phyllochron_until_full_grown(k: Batch, e: Batch) -> Any:
        full_grown = k.growing & reached(k.t - k.lag, p.petiole_end)
        unread = np.isnan(e.blue) & reached(k.t + p.dt, p.lamina_start)
        return unread | (_each_phyllochron(k, p.lamina_start, p) & ~full_grown)

    @model.rule(Leaf, when=lambda k: reached(k.t + p.dt, p.senescence))
    def leaf_senesces(k: Batch) -> Successor:
        return Cut()

    @model.rule(Leaf, right=LeafSensor, when=lambda k, e: e.fresh & k.growing)
    def petiole_bends_in_shade(k: Batch, e: Batch) -> Successor:  # (10)
        return k.but(t=k.t + p.dt, tropism=responses.tropism(e.par, e.r_fr, p))

    @model.rule(Leaf, right=LeafSensor, when=lambda k, e: e.fresh & (e.blue >= p.blue_min))
    def leaf_starts_to_grow(k: Batch, e: Batch) -> Successor:
        return k.but(
            t=k.t + p.dt,
            growing=True,
            lag=_waited(k, p.lamina_start, p),
            final_petiole_cm=k.size * responses.petiole_cm(e.par, e.r_fr, p),
            tropism=responses.tropism(e.par, e.r_fr, p),
            par=e.par,
            r_fr=e.r_fr,
        )

    @model.rule(Leaf, when=lambda k: ~k.growing & _out_of_time(k, p.lamina_start, p))
    def leaf_dies_in_shade(k: Batch) -> Successor:
        return Cut()

    @model.rule(Leaf, right=LeafSensor, when=lambda k, e: e.fresh)
    def leaf_waits_for_light(k: Batch, e: Batch) -> Successor:
        return k.but(t=k.t + p.dt, par=e.par, r_fr=e.r_fr)


def _add_bud(model: LSystem, p: Parameters) -> None:
    # The apex passes its last reading to the phytomers behind it. A dead one passes darkness.
    blue, r_fr = (model.signal("nearest", towards="base", one_axis=True, default=0) for _ in "12")
    blue.source(ApexSensor, when=lambda e: ~np.isnan(e.blue))(lambda e: e.blue)
    r_fr.source(ApexSensor, when=lambda e: ~np.isnan(e.r_fr))(lambda e: e.r_fr)

    def is_lit(i: Batch, b: Batch) -> Any:
        # The oldest bud of a new apex is born past that age, so a bud looks at every step.
        return ~b.released & reached(b.t + p.dt, OLDEST_HIDDEN) & (blue(i) >= p.blue_min)

    @model.rule(Bud, left=Internode, when=is_lit)
    def bud_takes_its_delay(i: Batch, b: Batch) -> Successor:
        delay = b.slowness * responses.branching_delay(blue(i), r_fr(i), p)
        return b.but(t=b.t + p.dt, released=True, delay=delay)

    # A new apex's oldest phytomer is already OLDEST_HIDDEN old, so the branch's first leaf emerges
    # `delay` after the leaf that bears it.
    @model.rule(Bud, when=lambda b: b.released & reached(b.t + p.dt, OLDEST_HIDDEN + b.delay))
    def bud_becomes_an_apex(b: Batch) -> Successor:
        t = np.clip(b.t + p.dt - OLDEST_HIDDEN - b.delay, 0, p.dt)
        apex = Apex(t, axis=b.key, order=b.order + 1, position=0, base=b.position)
        return Turn(b.angle), apex, ApexSensor(exponent=p.sensor_exponent)

    @model.rule(Bud, when=lambda b: ~b.released & _out_of_time(b, OLDEST_HIDDEN, p))
    def bud_dies_in_shade(b: Batch) -> Successor:
        return ()


def _place(module: Batch) -> dict[str, Any]:
    return {name: getattr(module, name) for name in ("axis", "order", "position", "base")}


def _waited(module: Batch, since: float, p: Parameters) -> Any:
    """The whole phyllochrons from the age `since` to the end of this step."""
    return np.floor(module.t + (p.dt - since + ROUNDING))


def _each_phyllochron(module: Batch, first: float, p: Parameters) -> Any:
    """Whether this step takes a module to the age `first`, or whole phyllochrons beyond it."""
    waited = _waited(module, first, p)
    return (waited >= 0) & ~reached(module.t, first + waited)


def _out_of_time(module: Batch, first: float, p: Parameters) -> Any:
    return reached(module.t + p.dt, first + p.death_delay)
