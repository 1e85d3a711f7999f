"""Regression tests of our GreenLab presets, and one check against a measured maize.

Mathieu et al. (2009) print no parameters, and our presets were chosen to show the behaviours of
their Figures 2 to 7. So those tests tell that the presets still do, and do not validate the model.
"""

import numpy as np
import pytest
from scipy.signal import find_peaks

import lightcanopy as lc
from lightcanopy.runs.setup.members import as_member
from plantmodels.greenlab.plant import Plant


def course(preset="tree", until=None, **parameters):
    options = {"preset": preset, "until": until, "parameters": parameters}
    run = lc.grow("greenlab", geometry=False, progress=False, **options)
    return run.steps.set_index("time")


def grown(cycles, preset="tree", **parameters):
    member = {"species": "greenlab", "plants": 1, "preset": preset, "parameters": parameters}
    return Plant(as_member(member).parameters).grow(cycles)


def test_regression_of_fig_2_feedback_steadies_leaf_size():
    steady, free = (course("sympodial", 14, feedback=on) for on in (True, False))
    leaves = steady["mean_leaf_area_cm2"].loc[6:]
    assert leaves.max() / leaves.min() < 1.5
    # Production has levelled off, and three times as many leaves share it in each cycle.
    shrinking = free["mean_leaf_area_cm2"].loc[8:].to_numpy()
    assert shrinking[1:] / shrinking[:-1] == pytest.approx(1 / 3, rel=0.02)


def test_regression_of_fig_3_poor_light_gives_fewer_branches_and_not_a_scale_model():
    good, poor = (course(e_par=e_par).iloc[-1] for e_par in (1, 0.5))
    assert poor["axes"] < good["axes"] / 2
    assert poor["mean_leaf_area_cm2"] == pytest.approx(good["mean_leaf_area_cm2"], rel=0.25)
    good, poor = (course(e_par=e_par, feedback=False).iloc[-1] for e_par in (1, 0.5))
    assert poor["axes"] == good["axes"]
    assert poor["mean_leaf_area_cm2"] < good["mean_leaf_area_cm2"] / 2


def test_regression_of_fig_4_life_spans_rise_from_4_and_level_off_around_12():
    spans = grown(30, "pine").structure.life_span[2:31, 1]
    assert spans[0] == 4
    assert (np.diff(spans[:8]) >= 0).all()
    assert np.abs(spans[9:] - 12).max() <= 1


def test_regression_of_fig_5_growth_units_lengthen_with_light_then_shorten_and_settle():
    plants = [grown(20, e_par=e_par) for e_par in (0.5, 1, 1.5, 2)]
    units = np.array([plant.structure.phytomers[1:21, 0].sum(axis=1) for plant in plants])
    assert units[0].max() <= 10
    assert (np.diff(units.max(axis=1)) > 0).all()
    assert (np.diff([plant.trunk_height() for plant in plants]) > 0).all()
    for own in units[1:]:
        assert own[0] < own[-1] < own.max()
        assert np.ptp(own[-8:]) <= 1


def test_regression_of_fig_6_the_ratio_oscillates_and_boughs_appear_at_its_peaks():
    choosy = {"age1.zone2.alpha": -20, "age1.zone2.alpha_slope": 1.2, "age2.gamma_slope": 0.2}
    plant = grown(36, **choosy)
    ratio, boughs = plant.ratio[:37], plant.structure.axes_formed[1:38, 1]
    peaks, _ = find_peaks(ratio, prominence=0.3 * np.median(ratio))
    assert len(peaks) >= 3
    assert (np.diff(ratio[peaks]) < 0).all()
    assert (np.diff((boughs > 0).astype(int)) == 1).sum() == len(peaks)
    assert all(boughs[peak - 1 : peak + 1].any() for peak in peaks)
    # The same rules without feedback give no second peak.
    flat = grown(36, feedback=False, fixed_ratio=1.9, **choosy).ratio[:37]
    assert len(find_peaks(flat, prominence=0.3 * np.median(flat))[0]) == 1


def test_regression_of_fig_7_height_responds_to_density_far_less_than_girth():
    gain = course(sp=20).iloc[-1][1:] / course(sp=0.5).iloc[-1][1:].replace(0, np.nan)
    assert 1 < gain["trunk_height_m"] < 2
    assert gain["trunk_diameter_cm"] > 3 * gain["trunk_height_m"]


def test_regression_fruits_set_in_flushes_only_with_feedback():
    flushes = np.flatnonzero(course("fruiting", 90)["new_fruits"].diff() > 0)
    assert len(flushes) >= 4
    assert np.ptp(np.diff(flushes)) <= 2
    assert (course("fruiting", feedback=False)["new_fruits"].loc[1:] == 1).all()


def test_the_published_maize_comes_within_a_tenth_of_its_measured_mass():
    """Its internodes and tassel do not: docs/models/greenlab.md has each organ."""
    end = course("maize").iloc[-1]
    assert end["phytomers"] == 21
    assert end["biomass_g"] - end["pool_g"] == pytest.approx(1867, rel=0.1)
    assert end[["blade_g", "petiole_g", "fruit_g"]].tolist() == pytest.approx([288, 202, 895], 0.1)
