"""The aster's sixteen rules, under the paper's numbers and with its letters."""

from typing import Any

import numpy as np

from plantmodels.aster.parameters import Parameters
from plantmodels.aster.units import AnyInternode, Apex, Bud, FirstInternode, Internode
from plantmodels.lsystem import Batch, LSystem, Signal, Successor

VEGETATIVE, FLORAL = "vegetative", "floral"


def rules(p: Parameters) -> tuple[LSystem, Signal]:
    """The L-system, as yet without a drawing, and its K."""
    model = LSystem(name="aster", tables=[VEGETATIVE, FLORAL])

    @model.axiom
    def initial_filament(seed: Batch) -> Successor:
        return FirstInternode(-1, p.first_length, 0.5), Apex(1, 0, 0)

    A, K = _add_extra_information(model, p)
    _add_internodes(model, K, p)
    _add_apices(model, A, K, p)
    _add_buds(model, A, p)
    return model, K


def _add_extra_information(model: LSystem, p: Parameters) -> tuple[Signal, Signal]:
    A = model.signal("sum", towards="tips", one_axis=True)  # a branch's length up to here
    K = model.signal("product", towards="tips")  # its degree of inhibition: 0 stops it

    # (14) A bud is a source of neither. Its A is that of its mother, which rule 9 reads there.

    @A.source(FirstInternode | Internode | Apex)
    def length(u: Batch) -> Any:  # (15) and (16)
        return u.L

    @K.source(FirstInternode, left=AnyInternode)
    def inhibition(mother: Batch, u: Batch) -> Any:  # (15); the main axis has no mother, and K = 1
        return p.branch_factor * u.B / A(mother)

    return A, K


def _passes_a_whole_number(F: Any, gain: Any) -> Any:
    return np.floor(F) < np.floor(F + gain)  # the paper's int is the floor, also below 0


def _add_internodes(model: LSystem, K: Signal, p: Parameters) -> None:
    @model.rule(AnyInternode, when=lambda u: p.full_grown <= u.F)
    def internode_is_full_grown(u: Batch) -> Successor:  # (1) and (4)
        return u

    @model.rule(AnyInternode, when=lambda u: ~_passes_a_whole_number(u.F, 2 * K(u)))
    def internode_waits(u: Batch) -> Successor:  # (2) and (5)
        return u.but(F=u.F + 2 * K(u))

    @model.rule(AnyInternode)
    def internode_grows(u: Batch) -> Successor:  # (3) and (6)
        t = np.floor(u.F) + 1
        return u.but(F=t, L=u.L + u.L * (t - p.damping * t**2))


def _add_apices(model: LSystem, A: Signal, K: Signal, p: Parameters) -> None:
    def waits(u: Batch) -> Any:
        return ~_passes_a_whole_number(u.F, K(u))

    def internode_and_bud(left: Batch, u: Batch) -> Successor:
        return Internode(-1, left.L * p.internode_ratio, u.B), [Bud(-2, left.L, A(u))]

    def next_stage(u: Batch) -> Any:
        return u.L + u.F * K(u) / p.vigour_per_stage

    @model.rule(Apex, table=VEGETATIVE, when=waits)
    def apex_waits(u: Batch) -> Successor:  # (7)
        return u.but(F=u.F + K(u))

    @model.rule(Apex, table=VEGETATIVE, left=AnyInternode)
    def apex_makes_a_node(left: Batch, u: Batch) -> Successor:  # (8)
        return internode_and_bud(left, u), u.but(F=u.F + K(u))

    @model.rule(Apex, table=FLORAL, when=lambda u: next_stage(u) >= p.flower_stage)
    def flower_develops(u: Batch) -> Successor:  # (10)
        return u.but(L=next_stage(u))

    @model.rule(Apex, table=FLORAL, when=waits)
    def induced_apex_waits(u: Batch) -> Successor:  # (11)
        return u.but(F=u.F + K(u), L=next_stage(u))

    @model.rule(Apex, table=FLORAL, left=AnyInternode)
    def induced_apex_makes_a_node(left: Batch, u: Batch) -> Successor:  # (12)
        return internode_and_bud(left, u), u.but(F=u.F + K(u), L=next_stage(u))


def _add_buds(model: LSystem, A: Signal, p: Parameters) -> None:
    @model.rule(Bud, table=FLORAL, when=lambda u: not p.floral_branching)
    def bud_stays_dormant(u: Batch) -> Successor:  # (13)
        return u

    @model.rule(Bud, left=Internode)
    def bud_becomes_a_branch(mother: Batch, u: Batch) -> Successor:  # (9)
        return FirstInternode(-1, u.L * u.B / A(mother), u.B), Apex(0, 0, u.B)
