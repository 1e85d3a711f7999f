"""The simulated results of Gautier et al. (2000), over eight seeds. The paper prints no numbers for
them, so each is a test of the direction that its text reports."""

import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

pytestmark = pytest.mark.slow

PAPER = runpy.run_path(str(Path(__file__).parents[2] / "examples/clover_paper.py"))


@pytest.fixture(scope="module")
def runs():
    return PAPER["simulate"]()


def at(runs, time, column):
    return np.array([run.steps.set_index("time").loc[time, column] for run in runs])


def assert_greater(higher, lower):
    """Paired, because runs of one seed share their organs' random variation."""
    assert stats.ttest_rel(higher, lower, alternative="greater").pvalue < 1e-3


@pytest.mark.parametrize(
    "column", ["mean_leaf_area_cm2", "mean_internode_cm", "mean_branching_delay"]
)
def test_figure_8_self_shading_raises_sizes_and_delay_and_more_so_with_time(runs, column):
    def effect(time):
        return at(runs["Full light"], time, column) - at(runs["No self-shading"], time, column)

    assert_greater(at(runs["Full light"], 19, column), at(runs["No self-shading"], 19, column))
    assert_greater(effect(19), effect(8))


def test_figure_9_stolons_form_a_longer_patch_in_green_shade(runs):
    """The leaves' outline does not, and docs/models/clover.md says so."""
    full, shade = (PAPER["final_figures"](runs[name]) for name in ("Full light", "Green shade"))
    assert_greater(shade["stolon_elongation"], full["stolon_elongation"])
    assert 0.8 < full["leaf_elongation"].mean() < 1.25


def test_figure_10_leaves_are_higher_in_shade_and_rise_with_time(runs):
    """In green shade they stop rising at about 7 phyllochrons, as docs/models/clover.md says."""
    full, shade = (
        [at(runs[name], time, "mean_leaf_height_cm") for time in (4, 7, 13, 19)]
        for name in ("Full light", "Green shade")
    )
    for higher, lower in zip(shade, full, strict=True):
        assert_greater(higher, lower)
    for earlier, later in itertools.pairwise(full):
        assert_greater(later, earlier)
    for later in shade[1:]:
        assert_greater(later, shade[0])


def test_ten_times_the_rays_change_the_plant_by_under_a_tenth(runs):
    few, many = (PAPER["final_figures"](runs[name]).mean() for name in ("Full light", "200 rays"))
    np.testing.assert_allclose(many, few, rtol=0.1)


def test_the_table_and_the_figure_of_the_docs_can_be_made(runs, tmp_path):
    assert PAPER["table"](runs).count("±") == 9 * len(runs)
    PAPER["figure"](runs).savefig(tmp_path / "figure.png")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
