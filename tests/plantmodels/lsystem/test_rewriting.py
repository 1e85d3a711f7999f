"""Productions, contexts, signals and chance, on systems whose words are known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from plantmodels.lsystem import Cut, LSystem, Module, Stand, Turn


class A(Module):
    n: float = 0


class B(A):
    pass


class C(A):
    pass


def system(axiom, **options):
    model = LSystem(**options)
    model.axiom(lambda seed: axiom)
    return model


def word(model, steps=1):
    stand = Stand(model)
    stand.step(steps)
    return str(stand).replace(" ", "")


def values(stand, kind=A):
    return list(stand.modules(kind).n)


def test_lindenmayers_algae():
    model = system(A())
    model.rule(A)(lambda a: (A(), B()))
    model.rule(B)(lambda b: A())
    assert word(model, 4) == "ABAABABA"
    stand = Stand(model)
    stand.step(20)
    assert len(stand) == 17711  # a Fibonacci number


def test_a_rule_runs_once_a_step_however_many_modules_it_has():
    calls = []
    model = system(A())
    model.rule(A)(lambda a: calls.append(len(a)) or (a, [A()]))
    Stand(model, np.zeros((50, 3))).step(5)
    assert calls == [50, 100, 200, 400, 800]


def test_the_first_rule_whose_condition_holds_is_applied():
    model = system((A(1), A(5), A(9), A(-1)))
    model.rule(A, when=lambda a: a.n > 6)(lambda a: C(a.n))
    model.rule(A, when=lambda a: a.n > 3)(lambda a: ())
    model.rule(A, when=lambda a: a.n > 0)(lambda a: ([B()], a.but(n=a.n + 0.5)))
    stand = Stand(model)
    stand.step()
    assert (str(stand), values(stand), values(stand, C)) == ("[B] A C A", [1.5, -1], [9])


def test_all_modules_are_rewritten_in_parallel():
    model = system((A(1), A(2), A(3)))
    model.rule(A, left=A)(lambda before, a: a.but(n=before.n))
    model.rule(A, right=A)(lambda a, after: a.but(n=after.n))
    stand = Stand(model)
    stand.step()
    assert values(stand) == [2, 1, 2]


def test_a_signal_by_left_context_climbs_into_branches_and_past_them():
    model = system((B(), [Turn(9), A()], A(), [A(), A()], A()))
    model.rule(A, left=B)(lambda b, a: B())
    assert word(model, 1) == "B[TurnB]B[AA]A"
    assert word(model, 2) == "B[TurnB]B[BA]B"


def test_right_context_skips_branches_unless_it_names_them():
    def marked(axiom, right, **options):
        model = system(axiom, **options)
        model.rule(A, right=right)(lambda a, *context: a.but(n=sum(each.n for each in context)))
        stand = Stand(model)
        stand.step()
        return values(stand)[0]

    tree = (A(), [B(1), C(2)], [Turn(3), C(4)], [B(8)], C(16), B(32))
    assert marked(tree, C) == 16
    assert marked(tree, (C, B)) == 48
    assert marked(tree, B) == 0
    assert marked(tree, B, ignore=[C]) == 32
    assert marked(tree, [C]) == 4
    assert marked(tree, [B, C]) == 3
    assert marked(tree, ([B], [B], C)) == 25
    assert marked(tree, ([C], [C])) == 0
    assert marked(([A()], B(1)), B) == 0


def test_a_context_never_reaches_another_plant():
    model = system((A(), B()))
    model.rule(A, left=B)(lambda b, a: C())
    model.rule(B, right=A)(lambda b, a: C())
    stand = Stand(model, np.zeros((2, 3)))
    stand.step()
    assert str(stand) == "A B\nA B"


def test_a_cut_takes_the_rest_of_its_branch_and_empty_branches_go():
    model = system((A(), [C(1), B(), [C(2)], C(3)], [[B(), C(4)]], A(), B(), C(5)), remember=[C])
    model.rule(B)(lambda b: Cut())
    stand = Stand(model, np.zeros((2, 3)))
    stand.step()
    assert str(stand) == "A [C] A\nA [C] A"
    assert sorted(set(stand.modules(C, removed=True).n)) == [2, 3, 4, 5]


def test_decomposition_runs_to_its_end_within_a_step():
    model = system(A(2))
    model.decompose(A, when=lambda a: a.n > 0)(lambda a: (B(), [A(a.n - 1)]))
    model.rule(A)(lambda a: A(1))
    assert word(model, 0) == "B[B[A]]"
    assert word(model, 1) == "B[B[B[A]]]"


def test_tables_switch():
    model = system((A(), B()), tables=["vegetative", "floral"])
    model.rule(A, table="vegetative")(lambda a: (C(), a))
    model.rule(A, table="floral")(lambda a: (a, [C()]))
    model.rule(B)(lambda b: b.but(n=b.n + 1))
    stand = Stand(model)
    stand.step(2)
    stand.table = "floral"
    stand.step()
    assert (str(stand), values(stand, B)) == ("C C A [C] B", [3])


trees = st.recursive(
    st.integers(1, 3), lambda branch: st.lists(branch, min_size=1, max_size=4), max_leaves=14
)


def by_hand(tree, combine, towards, one_axis):
    """What each number of nested lists receives, by plain recursion."""
    received = []

    def to_tips(axis, before):
        for each in axis:
            if isinstance(each, list):
                to_tips(each, [] if one_axis else before)
            else:
                before = [each, *before]
                received.append(combine(before))

    def borne(axis):
        own = [each for each in axis if not isinstance(each, list)]
        sides = [each for each in reversed(axis) if isinstance(each, list) and not one_axis]
        return own + [number for side in sides for number in borne(side)]

    def to_base(axis):
        for index, each in enumerate(axis):
            to_base(each) if isinstance(each, list) else received.append(
                combine(borne(axis[index:]))
            )

    to_tips(tree, []) if towards == "tips" else to_base(tree)
    return received


@pytest.mark.parametrize("one_axis", [False, True])
@pytest.mark.parametrize("towards", ["tips", "base"])
@pytest.mark.parametrize(
    ("name", "combine"), [("sum", sum), ("product", np.prod), ("max", max), ("min", min)]
)
@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(tree=st.lists(trees, min_size=1, max_size=4))
def test_signals_against_recursion(name, combine, towards, one_axis, tree):
    def modules(axis):
        return [modules(each) if isinstance(each, list) else A(each) for each in axis]

    model = system(tuple(modules(tree)))
    signal = model.signal(name, towards=towards, one_axis=one_axis)
    signal.source(A)(lambda a: a.n)
    a = Stand(model, np.zeros((2, 3))).modules(A)
    assert list(signal(a)[a.plant == 1]) == by_hand(tree, combine, towards, one_axis)


def test_the_nearest_source_and_the_default():
    model = system((A(), B(1), A(), [A(), B(2)], B(3), A()))
    rising, falling = (model.signal("nearest", towards=way, default=-1) for way in ("tips", "base"))
    for signal in (rising, falling):
        signal.source(B)(lambda b: b.n)
    a = Stand(model).modules(A)
    assert (list(rising(a)), list(falling(a))) == ([-1, 1, 1, 3], [1, 3, 2, -1])


def test_one_signal_can_feed_another_as_in_the_aster():
    """K multiplies by 2 * bulk / (the mother's length to the branching point) at each branch."""
    model = system((A(2), A(2), [B(1), A(3), [B(4)]], A(9)))
    length = model.signal("sum", towards="tips", one_axis=True)
    inhibition = model.signal("product", towards="tips")
    length.source(A)(lambda a: a.n)
    inhibition.source(B, left=A)(lambda mother, b: 2 * b.n / length(mother))
    assert list(inhibition(Stand(model).modules(B))) == pytest.approx([1 / 2, 4 / 3])


def test_chances_exclude_each_other_and_are_drawn_anew_each_step():
    model = system(A())
    model.rule(A, chance=0.2)(lambda a: B())
    model.rule(A, chance=lambda a: 0.3 + a.n)(lambda a: C())
    stand = Stand(model, np.zeros((40_000, 3)))
    stand.step(2)
    counts = [len(stand.modules(kind)) for kind in (A, B, C)]
    assert stats.chisquare(counts, 40_000 * np.array([0.25, 0.3, 0.45])).pvalue > 1e-3


def test_draws_have_their_distributions_and_are_independent():
    model = system(A())
    model.rule(A)(lambda a: (a, B(a.random.normal(3, 2)), C(a.random.uniform(1, 5))))
    stand = Stand(model, np.zeros((10_000, 3)))
    stand.step(2)
    normal, uniform = stand.modules(B).n, stand.modules(C).n
    assert stats.kstest(normal, stats.norm(3, 2).cdf).pvalue > 1e-3
    assert stats.kstest(uniform, stats.uniform(1, 4).cdf).pvalue > 1e-3
    correlations = np.corrcoef([*normal.reshape(2, -1), *uniform.reshape(2, -1)])
    assert np.abs(correlations - np.eye(4)).max() < 4 / 100


def test_a_module_that_decomposes_again_draws_again():
    model = system(A(5))
    model.decompose(A, when=lambda a: a.n > 0)(lambda a: (B(a.random.uniform()), a.but(n=a.n - 1)))
    assert len(set(values(Stand(model), B))) == 5


def test_a_decomposition_has_one_chance_a_step_however_many_passes_others_need():
    model = system((A(), C(6)))
    model.decompose(A, chance=0.3)(lambda a: B())
    model.decompose(C, when=lambda c: c.n > 0)(lambda c: c.but(n=c.n - 1))
    stand = Stand(model, np.zeros((10_000, 3)))
    stand.step(2)
    assert stats.binomtest(len(stand.modules(A)), 10_000, 0.7**3).pvalue > 1e-3


def test_a_rule_or_a_context_may_name_several_kinds():
    model = system((A(1), B(2), A(4), C(8), A(16), A(32)))
    model.rule(A | C, left=B | C | A, when=lambda before, a: a.n < 32)(
        lambda before, a: a.but(n=before.n)
    )
    stand = Stand(model)
    stand.step()
    assert (values(stand), values(stand, C)) == ([1, 2, 8, 32], [4])


def test_a_plant_depends_on_its_id_and_the_seed_and_not_on_the_others():
    model = system(A())
    model.rule(A, chance=0.6)(lambda a: (B(a.random.normal()), [A()], a))

    def plant_7(plants, seed=0):
        stand = Stand(model, np.zeros((len(plants), 3)), plant=plants, seed=seed)
        stand.step(9)
        b = stand.modules(B)
        assert len(set(b.key)) == len(b)
        return dict(zip(b.key[b.plant == 7], b.n[b.plant == 7], strict=True))

    assert len(plant_7([7])) > 10
    assert plant_7([7]) == plant_7([3, 7, 1])
    assert not set(plant_7([7])) & set(plant_7([7], seed=1))


def test_time_does_not_drift():
    stand = Stand(system(A(), dt=0.1))
    stand.step(3)
    assert (stand.time, stand.steps) == (0.3, 3)
