"""The results that Frijters and Lindenmayer (1974) report in their text."""

import numpy as np
import pytest

import lightcanopy as lc


@pytest.fixture(scope="module")
def run():
    return lc.grow("aster", light="fixed", frames=1, progress=False)


@pytest.fixture(scope="module")
def branches(run):
    """Those of the first order, by their position on the main axis."""
    return run.axes.query("order == 1").set_index("parent_position").sort_index()


def test_the_axes_at_iteration_15():
    """The counts are those of a separate reading of the rules."""
    axes = lc.grow("aster", until=15, light="fixed", progress=False).axes
    assert np.bincount(axes["order"]).tolist() == [1, 14, 20, 1]


def test_35_iterations_are_vegetative_and_10_floral(run):
    assert run.steps["floral"].tolist() == [0] * 36 + [1] * 10
    assert run.steps["axes"][35:].nunique() == 1  # rule 13
    assert (run.steps["phytomers"].diff()[36:] > 0).all()  # "must continue to grow"


def test_flowers_appear_first_midway_and_then_above_and_below(run, branches):
    count = len(branches)
    first = branches.index[branches["flowered"] == 36]
    assert count / 4 < first.min() < count / 2 < first.max() < 3 * count / 4
    assert run.axes.query("flowered == 36")["order"].eq(1).all()
    flowered = branches["flowered"].replace(-1, 46)
    assert flowered.loc[: count // 2].is_monotonic_decreasing
    assert flowered.loc[count // 2 :].is_monotonic_increasing


def test_the_most_developed_flowers_are_midway_and_ahead_of_the_main_apex(run, branches):
    assert branches["stage"].nlargest(5).index.to_series().between(34 / 3, 2 * 34 / 3).all()
    assert branches["stage"].max() > run.axes["stage"][0]


def test_branches_lengthen_suddenly_up_the_stem_and_then_shorten_gradually(branches):
    length = branches["length_cm"]
    assert length.idxmax() < len(length) / 3
    assert length.loc[length.idxmax() :].is_monotonic_decreasing
    assert length.diff().max() > 3 * -length.diff().min()


def test_low_branches_are_inhibited_and_high_ones_up_to_twice_as_fast(branches):
    inhibition = branches["inhibition"]
    assert inhibition.is_monotonic_increasing
    assert inhibition.iloc[0] < 0.1
    assert 1.9 < inhibition.iloc[-1] < 2


def test_the_main_axis_follows_the_growth_formula_and_shortens_by_a_tenth(run):
    growth = np.prod([1 + t - 0.15 * t**2 for t in range(7)])
    main = run.phytomers.query("axis == 0")
    assert main["internode_cm"].tolist() == pytest.approx(0.09 * growth * 0.9 ** np.arange(37))
