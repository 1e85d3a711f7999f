"""Several species in one canopy, and what is done to them."""

import threading

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc

EXACT = {"variability": 0, "dt": 0.25}


def clover(name, **more):
    return {"species": "clover", "name": name, "plants": 2, "parameters": EXACT} | more


def test_each_member_keeps_its_own_pace_on_a_clock_of_days():
    members = [clover("quick", days_per_unit=2), clover("late", days_per_unit=4, sown=4)]
    run = lc.grow(members, until=12, light="fixed")
    assert run.time_unit == "days"
    for name, phyllochrons in (("quick", 6), ("late", 2)):
        alone = lc.grow("clover", plants=2, until=phyllochrons, light="fixed", parameters=EXACT)
        own = run.steps[run.steps["species"] == name]
        each_day = alone.steps["leaf_area_cm2"][:: 2 if name == "quick" else 1]
        np.testing.assert_array_equal(own["leaf_area_cm2"].dropna(), each_day)
        assert own["time"].tolist() == list(range(13))
    plants = run.phytomers.groupby("species")["plant"].unique()
    assert (plants["quick"].tolist(), plants["late"].tolist()) == ([0, 1], [2, 3])
    assert {organ.split()[0] for organ in run.frames[0].scene.parts[0].mesh.organ} == {"quick"}
    assert len(run.frames[0].scene.parts[1].mesh.faces) == 0


def test_a_late_plant_stands_in_the_shade_of_the_others_and_the_run_repeats():
    def grown(density):
        members = [clover("early", plants=8), clover("late", plants=1, sown=6)]
        return lc.grow(members, until=8, density=density, endless=True, rays=100)

    def light_of(run):
        return run.phytomers.query("species == 'late'")["apex_r_fr"].mean()

    crowded = grown(1000)
    assert light_of(crowded) < 0.6 * light_of(grown(1))
    pd.testing.assert_frame_equal(grown(1000).phytomers, crowded.phytomers)


def test_a_member_that_fails_stops_the_others_and_is_the_one_reported():
    before = threading.active_count()
    with pytest.raises(lc.InputError, match="limit is 150"):
        lc.grow([clover("few"), clover("many", plants=4)], until=9, max_modules=150, light="fixed")
    assert threading.active_count() == before


def test_a_cut_takes_the_leaves_above_it_and_no_others():
    options = {"light": "fixed", "parameters": EXACT}
    before = lc.grow("clover", until=8, **options).phytomers.query("leaf == 'living'")
    high = before[before["leaf_height_cm"] > 2]
    assert 0 < len(high) < len(before)
    run = lc.grow("clover", until=9, cutting={"height": 0.02, "first": 8}, **options)
    place = ["axis", "position"]
    assert (
        run.phytomers.query("leaf == 'cut'")[place].values.tolist() == high[place].values.tolist()
    )
    harvest = run.steps.set_index("time")["cut_leaf_area_cm2"]
    assert harvest[[8, 8.25, 9]].tolist() == pytest.approx([0, *[high["leaf_area_cm2"].sum()] * 2])


def test_light_changes_at_its_time():
    changes = [{"time": 6, "scale": 0.5}, {"time": 2.5, "par": 150, "r_fr": 0.1}]
    run = lc.grow("clover", until=9, light="fixed", parameters=EXACT, light_changes=changes)
    main = run.phytomers.query("axis == 0 and position >= 6")
    # The apex reads its light a step before each whole phyllochron.
    assert main["apex_par"].tolist() == [500] * 2 + [150] * 4 + [75] * 3
    assert main["apex_r_fr"].tolist() == pytest.approx([1.15] * 2 + [0.1] * 7)
