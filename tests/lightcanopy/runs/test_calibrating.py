import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import lightcanopy as lc
from lightcanopy.cli import app
from plantmodels.greenlab.thresholds import Observed, fit_line
from support import herbs

EXAMPLE = runpy.run_path(str(Path(__file__).parents[3] / "examples/greenlab_calibration.py"))
MAIZE = "cycle,organ,mass_g\n33,blade,288\n33,sheath,202\n33,internode,453\n33,cob,895\n"


@pytest.fixture(scope="module")
def tree():
    return lc.grow("greenlab", until=9, parameters={"sp": 2}, frames=1, progress=False)


def write(folder, name, table):
    path = folder / name
    path.write_text(table if isinstance(table, str) else table.to_csv(index=False))
    return path


def test_both_steps_recover_a_tree_from_noisy_masses(tree, tmp_path):
    masses = write(tmp_path, "m.csv", EXAMPLE["weigh"](tree, [3, 5, 7, 9], 0.05, 1))
    counts = write(tmp_path, "c.csv", EXAMPLE["count"](tree))
    start = EXAMPLE["wrong_start"](tree.settings["parameters"])
    fit = lc.calibrate(masses, counts=counts, parameters=start)
    found = fit.estimates.assign(true=pd.json_normalize(tree.settings["parameters"]).iloc[0])

    weighed = found.dropna(subset="stderr")
    assert set(weighed.index) == set(EXAMPLE["WRONG_START"])
    assert (abs(weighed["value"] - weighed["true"]) < 3.5 * weighed["stderr"]).all()
    assert (weighed["stderr"] < 0.06 * weighed["true"]).all()
    slopes = found.filter(like="_slope", axis=0)
    assert len(slopes) >= 10
    # The biomass that they multiply is known only as well as step 1 knows it.
    assert slopes["true"].between(0.9 * slopes["low"], 1.1 * slopes["high"]).all()

    fit.save(tmp_path / "fitted.toml")
    again = lc.grow("greenlab", preset=tmp_path / "fitted.toml", until=9, geometry=False)
    assert again.settings["parameters"] == fit.parameters
    for column in ("phytomers", "axes", "biomass_g"):
        assert again.steps[column].iloc[-1] == pytest.approx(tree.steps[column].iloc[-1], rel=0.1)


def test_standard_errors_are_those_of_a_mean_of_logarithms(tmp_path):
    # In its first cycle the maize is its seed, so every mass is in proportion to seed_mass.
    logs = np.random.default_rng(0).normal(-2, 0.2, 12)
    table = pd.DataFrame({"cycle": 1, "organ": "blade", "mass_g": np.exp(logs)})
    fit = lc.calibrate(write(tmp_path, "m.csv", table), preset="maize", fit=["seed_mass"])
    found = fit.estimates.loc["seed_mass"]
    assert fit.masses["fitted_g"][0] == pytest.approx(np.exp(logs.mean()), rel=1e-4)
    assert found["stderr"] / found["value"] == pytest.approx(logs.std(ddof=1) / 12**0.5, rel=1e-4)

    weights = np.arange(1, 13)
    table["sd_g"] = table["mass_g"] / np.sqrt(weights)
    fit = lc.calibrate(write(tmp_path, "m.csv", table), preset="maize", fit=["seed_mass"])
    assert np.log(fit.masses["fitted_g"][0]) == pytest.approx(
        np.average(logs, weights=weights), 1e-4
    )


def test_foliage_leaves_out_fallen_blades_and_wood_takes_in_rings(tree, tmp_path):
    end = tree.steps.iloc[-1]
    living = tree.phytomers.query("leaf_active")["blade_g"].sum()
    masses = [end["blade_g"], living, end["internode_g"] + end["ring_g"]]
    table = pd.DataFrame({"cycle": 9, "organ": ["Blades", "foliage", "wood"], "mass_g": masses})
    counts = write(tmp_path, "c.csv", EXAMPLE["count"](tree))
    options = {"parameters": {"sp": 2, "feedback": False}, "fit": "mu", "counts": counts}
    fit = lc.calibrate(write(tmp_path, "m.csv", table), **options)
    assert fit.masses["fitted_g"].tolist() == pytest.approx(masses, rel=1e-4)


def test_annealing_finds_the_least_misfit_of_counts_that_no_line_gives():
    random = np.random.default_rng(0)
    biomass = random.uniform(0, 20, 60)
    counts = np.floor(1.3 + 0.4 * biomass) + random.choice([-1, 0, 1], 60, p=[0.1, 0.8, 0.1])
    seen = Observed("", biomass, np.zeros(60), np.full(60, np.inf), counts, np.zeros(60))
    line, _ = fit_line(seen, (0, 0), 0)
    assert 0 < seen.misfit(line) <= seen.misfit((1.3, 0.4))
    assert line[1] == pytest.approx(0.4, abs=3 * 0.45 / (biomass.std() * 60**0.5))


def test_parameters_that_the_masses_cannot_tell_apart_get_no_error_bar(tmp_path):
    masses = write(tmp_path, "m.csv", MAIZE.replace("33,", "20,").replace("895", "9"))
    with pytest.warns(lc.LightCanopyWarning, match="do not determine mu, e_par"):
        fit = lc.calibrate(masses, preset="maize", fit=["mu", "e_par"])
    assert np.isinf(fit.estimates["stderr"]).all()


def test_feedback_without_counts_is_warned_of(tmp_path):
    masses = write(tmp_path, "m.csv", "cycle,organ,mass_g\n2,blade,6\n3,blade,20\n")
    with pytest.warns(lc.LightCanopyWarning, match="--counts"):
        lc.calibrate(masses, fit=["mu"])


def test_the_command_writes_a_preset_and_replaces_none_unasked(tmp_path):
    out = tmp_path / "mine.toml"
    masses = write(tmp_path, "m.csv", MAIZE.replace(",", ";"))
    arguments = ["calibrate", str(masses), "--preset", "maize", "--fit", "mu", "--out", str(out)]
    done = CliRunner().invoke(app, arguments)
    assert "±" in done.stdout
    run = lc.grow("greenlab", preset=out, geometry=False)
    ratios = run.steps.iloc[-1][["blade_g", "petiole_g", "internode_g", "fruit_g"]].astype(float)
    assert np.log(ratios / [288, 202, 453, 895]).mean() == pytest.approx(0, abs=0.02)
    assert "--overwrite" in str(CliRunner().invoke(app, arguments).exception)


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        ("cycle,organ,mass\n1,blade,1\n", {}, "no column mass_g"),
        ("cycle,organ,mass_g\n", {}, "no rows"),
        ("cycle,organ,mass_g,fromed\n3,blade,1,2\n", {}, "Did you mean 'formed'"),
        (MAIZE + "33,blaed,1\n", {}, "Line 6.*Did you mean 'blade'"),
        (MAIZE + "33,tassel,0\n", {}, "Line 6.*more than 0"),
        (MAIZE + "2.5,blade,1\n", {}, "Line 6.*whole number"),
        (MAIZE + "10,cob,1\n", {}, "Line 6.*no such organ"),
        ("cycle,organ,mass_g,formed\n3,blade,1,4\n", {}, "after it has formed"),
        ("cycle,organ,mass_g,formed\n3,root,1,2\n", {}, "whole plant only"),
        ("cycle,organ,mass_g,formed\n3,blade,1,2\n", {"preset": "tree"}, "physiological_age"),
        (MAIZE, {}, "4 masses cannot fix 5"),
        (MAIZE, {"fit": ["age1.gamma"]}, "cannot be fitted"),
        (MAIZE, {"fit": ["root_sink"]}, "starts at 0"),
    ],
)
def test_bad_masses_are_named(tmp_path, table, options, cause):
    with pytest.raises(lc.InputError, match=cause):
        lc.calibrate(write(tmp_path, "m.csv", table), **{"preset": "maize"} | options)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,1,3,1\n1,1,3,2\n", "Line 3.*earlier row has the same"),
        ("1,1,3,4\n", "Line 2.*no more branches"),
        ("1,1,3,0\n2,2,,\n", "Line 3.*no axis of that age"),
        ("1,1,3,1\n3,3,1,0\n", "Line 3.*lower physiological age"),
        ("1,5,3,1\n", "from 1 to 4"),
    ],
)
def test_impossible_counts_are_named(tmp_path, rows, cause):
    masses = write(tmp_path, "m.csv", "cycle,organ,mass_g\n2,blade,6\n")
    counts = write(tmp_path, "c.csv", "cycle,physiological_age,phytomers_2,branches_2\n" + rows)
    with pytest.raises(lc.InputError, match=cause):
        lc.calibrate(masses, counts=counts)


@pytest.mark.slow
def test_any_species_is_fitted_as_a_line_through_the_origin_would_be(command, tmp_path):
    # The pole's leaf area is 200 cm² a step for each metre of its leaves' length.
    time = np.arange(1.0, 7)
    area = 200 * 0.08 * time + np.random.default_rng(0).normal(0, 2, 6)
    slope = time @ area / (time @ time)
    stderr = np.sqrt(((area - slope * time) ** 2).sum() / 5 / (time @ time))
    table = pd.DataFrame({"time": time, "leaf_area_cm2": area})
    options = {"species": herbs.written(tmp_path), "fit": ["leaf"], "light": "fixed"}
    fit = lc.calibrate(table, **options).estimates.loc["leaf"]
    assert fit[["value", "stderr"]].tolist() == pytest.approx([slope / 200, stderr / 200], 1e-3)
    fit = lc.calibrate(table.assign(leaf_area_cm2_sd=2), **options).estimates.loc["leaf"]
    assert fit["stderr"] == pytest.approx(2 / np.sqrt(time @ time) / 200, 1e-3)

    table.assign(height_cm=3 * time + 0.02).to_csv(tmp_path / "m.csv", index=False)
    command("grow", "pole.py", "--until", 6, "--light", "fixed", "--no-geometry", cwd=tmp_path)
    command("calibrate", "m.csv", "--species", "pole-run", "--fit", "leaf,internode", cwd=tmp_path)
    run = lc.grow(tmp_path / "pole.py", preset=tmp_path / "fitted.toml", until=1, light="fixed")
    found = run.settings["parameters"]
    assert [found["leaf"], found["internode"]] == pytest.approx([slope / 200, 0.03], 2e-3)


@pytest.mark.parametrize(
    ("columns", "fit", "message"),
    [
        ({"hight_cm": 1}, "leaf", "Did you mean 'height_cm'"),
        ({"height_cm": 1}, "leef", "Did you mean 'leaf'"),
        ({"height_cm": 1}, "breaks_at", "changes nothing"),
        ({"height_cm": 1, "height_cm_sd": [1, None]}, "internode", "lacks an error"),
        ({"height_cm": [1, None]}, "internode", "cannot settle"),
        ({"height_cm": "tall"}, "internode", "no number"),
    ],
)
def test_a_fit_that_cannot_work_is_refused(columns, fit, message):
    table, species = pd.DataFrame({"time": [1, 2], **columns}), herbs.in_memory()["species"]
    with pytest.raises(lc.InputError, match=message):
        lc.calibrate(table, species=species, fit=[fit], light="fixed")


def fitted_pole(table, **options):
    """At 13 °C, a step of the pole takes four days, and adds 200 cm² for each metre of leaf."""
    time, site = pd.date_range("2023-03-01", periods=24), lc.Site(0, 0, timezone="UTC")
    light, warmth = np.full(24, 30.0), np.full(24, 13.0)
    weather = lc.Weather(site, light, unit="mol/m2/day", time=time, temperature=warmth)
    options |= {"species": herbs.in_memory()["species"], "weather": weather, "light": "fixed"}
    return lc.calibrate(pd.DataFrame(table), fit=["leaf"], until=6, **options)


def test_a_date_between_two_steps_is_placed_by_thermal_time():
    days = np.array([3, 7, 10])
    fit = fitted_pole({"date": [f"2023-03-{day:02}" for day in days], "leaf_area_cm2": 4 * days})
    assert fit.parameters["leaf"] == pytest.approx(4 * 4 / 200, 1e-3)


@pytest.mark.parametrize(
    ("when", "cut"),
    [
        ({"date": ["2023-03-18", "2023-03-19"]}, {"dates": ["2023-03-19"]}),
        ({"time": [4.25, 4.75]}, {"first": 4.5}),
    ],
)
def test_no_line_is_drawn_across_a_cut(when, cut):
    fit = fitted_pole(when | {"leaf_area_cm2": [4 * 16, 2 * 16]}, cutting={"height": 0.05} | cut)
    np.testing.assert_allclose(fit.masses["fitted"], [4 * 16, 2 * 16], 1e-3)


def test_a_fit_says_by_how_much_it_misses():
    table = {"time": [2, 2], "leaf_area_cm2": [17, 23]}
    assert "misses leaf_area_cm2 by 3," in fitted_pole(table).summary()
    fitted_pole(table | {"leaf_area_cm2_sd": 3})
    with pytest.warns(lc.LightCanopyWarning, match="by 10 times their errors"):
        fitted_pole(table | {"leaf_area_cm2_sd": 0.3})


def test_a_table_of_steps_without_a_species_is_told_to_name_one(tmp_path):
    with pytest.raises(lc.InputError, match="give --species"):
        lc.calibrate(write(tmp_path, "m.csv", "time,height_cm\n1,2\n"))
