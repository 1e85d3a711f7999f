import runpy
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc
from lightcanopy.runs.setup.registry import built_in
from plantmodels.presets import as_table, with_settings
from support.grasses import DAY_LENGTH, OPTICS, PAR, axis, field, grown, sow

ROOT = Path(__file__).parents[3]
HASTY_RICE = {"leaves.g_l": 1, "phenology.vegetative.g": 9, "phenology.reproductive.g": 3}


def test_light_agrees_with_a_query_on_the_same_field():
    crop = grown(sow("wheat", 10, {"start_leaves": 9}, plants=4, density=250), 2)
    row, drawn, side = crop.measure(), crop.draw(), (4 / 250) ** 0.5
    scene = field((0, 0, side, side))
    scene.add(lc.Mesh(drawn.vertices, drawn.faces), OPTICS)
    balance = lc.absorb(scene, lc.Sky(1), total_rays=30_000, method="lights").balance
    reached = balance.ground[0] / (1 - 0.2)
    error = np.hypot(row["par_intercepted_stderr"], 0.003)
    assert row["par_intercepted"] == pytest.approx(1 - reached, abs=4 * error)
    moles = balance.canopy[0] * PAR * DAY_LENGTH * 3600e-6 / 250
    assert row["absorbed_par_mol"] == pytest.approx(moles, abs=4 * row["absorbed_par_mol_stderr"])
    assert 0 < row["absorbed_par_mol_stderr"] < 0.05 * moles
    assert row["r_fr_base"] + 4 * row["r_fr_base_stderr"] < 1.15


def test_the_days_add_up_to_the_phytomers_light():
    crop, days = sow("wheat", 20, {"start_leaves": 5}), []
    for _ in range(3):
        days.append(grown(crop, 1).measure()["absorbed_par_mol"])
    phytomers = crop.tabulate()[1]
    assert phytomers["absorbed_par_mol"].sum() == pytest.approx(sum(days))
    assert phytomers["blade_absorbed_par"].max() == pytest.approx(0.85 * PAR)
    assert np.isnan(crop.measure()["par_intercepted"])  # fixed light has no shade to measure


def test_grazed_wheat_regrows_from_the_base_of_its_leaves():
    crop = grown(sow("wheat", 30, {"start_leaves": 6.5}, plants=3, cuts={1: 0.04}), 1)
    before = crop.measure()
    after = grown(crop, 1).measure()
    assert before["height_cm"] > 10
    assert after["height_cm"] == pytest.approx(4, abs=0.15)
    assert 0 < after["leaf_area_index"] < before["leaf_area_index"] / 3
    later = grown(crop, 4).measure()
    assert later["height_cm"] > 10
    assert later["tillers"] == 3
    assert crop.tabulate()[0]["apex_alive"].all()


def test_a_cut_above_the_crop_changes_nothing():
    cut, whole = (
        grown(sow("wheat", 30, {"start_leaves": 11}, cuts=cuts), 2) for cuts in ({0: 2.0}, {})
    )
    np.testing.assert_array_equal(cut.draw().vertices, whole.draw().vertices)


def test_an_axis_that_loses_its_apex_stops_and_younger_ones_go_on():
    # The main stem's apex is 11 cm up, and no tiller's is above 3 cm.
    crop = sow("wheat", 43, {"start_leaves": 11, "variability": 0}, cuts={0: 0.07})
    before = crop.tabulate()
    assert grown(crop, 1).draw().vertices[:, 2].max() == pytest.approx(0.07, abs=0.002)
    after = grown(crop, 9).tabulate()
    assert after[0]["apex_alive"].tolist() == [False, True, True, True]
    sizes = ["blade_cm", "sheath_cm", "internode_cm"]
    pd.testing.assert_frame_equal(axis(after)[sizes], axis(before)[sizes])
    assert axis(after)["leaf"].iloc[-1] == "cut"
    assert crop.measure()["ears"] == 3


@pytest.mark.parametrize("height", [0, 0.25])
def test_rice_is_cut_through_leaning_tillers_and_panicles(height):
    crop = grown(sow("rice", 70, HASTY_RICE, cuts={19: height}), 19)
    assert crop.measure()["ears"] > 5
    row = grown(crop, 1).measure()
    assert row["height_cm"] == pytest.approx(100 * height, abs=0.3)
    assert row["ears"] == row["tillers"] == grown(crop, 2).measure()["ears"] == 0


@pytest.mark.parametrize(
    ("name", "settings", "days"), [("wheat", {"start_leaves": 12}, 0), ("rice", HASTY_RICE, 8)]
)
def test_only_variability_makes_plants_differ(name, settings, days):
    def heights(variability):
        crop = sow(name, 70, settings | {"variability": variability}, plants=2)
        drawn = grown(crop, days).draw()
        return [drawn.vertices[drawn.faces[drawn.plant == plant], 2].mean() for plant in (0, 1)]

    assert np.ptp(heights(0)) < 1e-12 < 1e-6 < np.ptp(heights(1))


def test_a_start_with_leaves_gives_the_plant_that_grew_from_sowing():
    settings = {"variability": 0}
    sown = grown(sow("wheat", (280 + 3 * 78) / 5, settings), 5)
    started = sow("wheat", 1, settings | {"start_leaves": 4})
    np.testing.assert_allclose(started.draw().vertices, sown.draw().vertices, atol=1e-9)


@pytest.mark.parametrize("name", ["wheat", "rice"])
def test_the_usual_cultivar_holds_every_default(name):
    species = built_in(name)
    text = (species.presets / f"{species.default_preset}.toml").read_text("utf-8")
    assert tomllib.loads(text) == as_table(species.parameters())


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("wheat", {"sizes.sheath_cm": [1, 2]}, "sheath_cm has 2 entries"),
        ("wheat", {"sizes.outline": [2.3, 1.567, 0.733]}, "peaks at 1"),
        ("wheat", {"tillers.count": 7}, "tillers.count is 7"),
        ("wheat", {"tillers.count": 4, "shade.stops_tillering": True}, "more_tillers is 7"),
        ("wheat", {"tillers.fewer_leaves.0": 12}, "leave a tiller none"),
        ("wheat", {"start_leaves": 13}, "has only 12"),
        ("wheat", {"plastochron": 80}, "exceeds a phyllochron"),
        ("wheat", {"first_collar": 100}, "Give 156 or more"),
        ("rice", {"blades.tiller_d": [1, -0.23]}, "for the tiller at node 8"),
    ],
)
def test_parameters_that_contradict_each_other_are_refused(name, settings, message):
    with pytest.raises(lc.InputError, match=message):
        with_settings(built_in(name).parameters(), settings)


def test_rice_warns_of_more_leaves_than_its_sizes_were_fitted_to():
    with pytest.warns(lc.LightCanopyWarning, match="top ones will be far too short"):
        sow("rice", 25, {"phenology.l_c": 13})


def test_a_crop_that_the_weather_leaves_unripe_is_warned_of():
    days = pd.date_range("2023-03-15", periods=3)
    site, light = lc.Site(0, 0, timezone="UTC"), np.full(3, 30.0)
    cold = lc.Weather(site, light, unit="mol/m2/day", time=days, temperature=[-5, 2, 3])
    with pytest.warns(lc.LightCanopyWarning, match="not mature"):
        run = lc.grow("rice", weather=cold, progress=False)
    assert run.steps["thermal_time"].max() == len(run.phytomers) == len(run.axes) == 0


@pytest.mark.slow
def test_the_figures_script_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["cereals.py", str(tmp_path), "--quick"])
    runpy.run_path(str(ROOT / "examples/cereals.py"), run_name="__main__")
    assert len(list(tmp_path.glob("*.png"))) == 4
