"""What an experiment's file means, and what is refused before any run starts."""

import dataclasses

import pandas as pd
import pytest

import lightcanopy as lc
from lightcanopy.experiments.design import read_design
from plantmodels import clover
from support.trials import SEEDLINGS, written

MIXTURE = """
until = 5
species = [{ species = "clover", plants = 2 }, { species = "clover", name = "late", plants = 2 }]
"""


def settings_of(folder, text, **options):
    design = read_design(written(folder, text), **options)
    return {case.title: design.settings[case.folder] for case in design.index.cases}


def test_every_treatment_meets_every_swept_value_with_the_same_seeds(tmp_path):
    text = f"""
        replicates = 3
        seed = 10
        {SEEDLINGS}
        [treatments.a]
        [treatments.b]
        par = 100
        [sweep]
        r_fr = [0.5, 1]
        parameters.leaf_angle = [40, 50, 60]
    """
    design = read_design(written(tmp_path, text))
    found = []
    for run in design.index.runs():
        own = design.settings[run.case.folder]
        found.append((own["par"], own["r_fr"], own["parameters"]["leaf_angle"], run.seed))
        assert own["parameters"]["dt"] == 0.25
    levels = [500, 100], [0.5, 1], [40, 50, 60], [10, 11, 12]
    assert found == list(pd.MultiIndex.from_product(levels))


def test_a_treatment_changes_clears_and_sweeps_parts_of_settings(tmp_path):
    text = f"""
        {MIXTURE}
        cutting = {{ height = 0.03, every = 2 }}
        "parameters" = "none"
        light_changes = [{{ time = 1, par = 100 }}]
        [treatments.uncut]
        cutting = "none"
        light_changes.0.par = 200
        [treatments.cut]
        "species.late.sown" = 1
        sweep.cutting.height = [0.01, 0.02]
    """
    cases = settings_of(tmp_path, text)
    assert list(cases) == ["uncut", "cut, cutting.height = 0.01", "cut, cutting.height = 0.02"]
    uncut, low, _ = cases.values()
    assert "cutting" not in uncut
    assert low["cutting"] == {"height": 0.01, "every": 2}
    assert [each["light_changes"] for each in (uncut, low)] == [
        [{"time": 1, "par": 200}],
        [{"time": 1, "par": 100}],
    ]
    assert [[m["sown"] for m in each["species"]] for each in (uncut, low)] == [[0, 0], [0, 1]]


def test_files_are_found_beside_the_experiment_and_their_content_names_the_run(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    written(tmp_path, "leaf_angle = 11", "mine")
    text = """
        species = "clover"
        until = 0.2
        preset = "mine"
        site = { latitude = 48, longitude = 2, timezone = "UTC" }
        weather = { file = "data/days.csv", unit = "MJ/m2/day" }
    """
    file, names = written(tmp_path / "far", text), set()
    for angle, warmth in [(40, 15), (41, 15), (41, 16)]:
        written(file.parent, f"leaf_angle = {angle}", "mine")
        days = "".join(f"2024-06-{day},20,{warmth}\n" for day in range(20, 24))
        written(file.parent / "data", f"date,global,temperature\n{days}", "days.csv")
        [(name, settings)] = read_design(file).settings.items()
        assert settings["parameters"]["leaf_angle"] == angle
        assert settings["weather"]["days"][0].startswith(f"2024-06-20 {warmth} ")
        names.add(name)
    assert len(names) == 3


def test_a_built_in_preset_is_no_file(tmp_path, monkeypatch):
    presets = written(tmp_path / "presets", "leaf_angle = 33", "huia.toml").parent
    monkeypatch.setattr(clover, "SPECIES", dataclasses.replace(clover.SPECIES, presets=presets))
    settings = settings_of(tmp_path, f'{SEEDLINGS}preset = "huia"')["default"]
    assert (settings["preset"], settings["parameters"]["leaf_angle"]) == ("huia", 33)


def test_a_trial_is_the_start_of_each_run(tmp_path):
    text = """
        species = "clover"
        light_changes = [{ time = 1, par = 100 }, { time = 3, par = 200 }]
        cutting = { height = 0.03, first = 3 }
        [treatments.long]
        [treatments.short]
        until = 1.5
        light_changes = "none"
        cutting.first = 1
    """
    long, short = settings_of(tmp_path, text, until=3).values()
    assert (long["until"], short["until"]) == (3, 1.5)
    assert long["light_changes"] == [{"time": 1, "par": 100}]
    assert "cutting" not in long
    assert "cutting" in settings_of(tmp_path, text, until=3.1)["long"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2\nnovelty = 1", "format 2, and this release reads up to 1"),
        ("format = true", "Write format = 1"),
        ("replicate = 3", "Did you mean 'replicates'"),
        ("replicates = 0", "replicates is 0"),
        ("seed = -1", "seed is -1"),
        ('connect = "stdio"', "Leave out connect"),
        ('version = "0.1.0"', "single run's file"),
        ("[[treatments]]\npar = 1", "Start each treatment with its name"),
        ("[treatments]\npar = 1", "a table of settings belongs"),
        ('[treatments."a\\nb"]', "plain characters"),
        ("[treatments.a]\nreplicates = 2", r"\[treatments.a\]: replicates is for the whole"),
        ("[treatments.a]\nseed = 2", "seed is for the whole"),
        ("[treatments.a]\n[treatments.z]\nparameters.dtt = 2", "z: There is no parameter 'dtt'"),
        ('[treatments.a]\nspecies = "none"', "a: It has no species"),
        ("[treatments.a]\npar = 2\n[sweep]\npar = [1]", "par is swept, and the treatment 'a'"),
        ('[treatments.a]\ncutting = "none"\n[sweep]\ncutting.height = [1]', "cutting is swept"),
        ("[treatments.a.sweep]\npar = [2]\n[sweep]\npar = [1]", "par is swept"),
        ('"parameters.dt" = 0.1', "parameters.dt is given twice"),
        ("sweep = [1]", r"Write \[sweep\]"),
        ("[sweep]\npar = 100", "Give a list of values"),
        ("[sweep]\npar = []", "Give a list of values"),
        ("[sweep]\npar = [100, 100.0]", "a value twice"),
        ("[sweep]\nseed = [1, 2]", "seed is for the whole"),
        ("[sweep]\npar = [100, -1]", "default, par = -1: par"),
        ("light_changes = [{time = 1, par = 9}]\n[sweep]\nlight_changes.1.par = [1]", "no entry"),
        ("replicates = 60000\n[sweep]\npar = [1, 2]", "over 100,000 runs"),
        ('weather = "gone.epw"', "There is no such file"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(tmp_path, text, message):
    with pytest.raises(lc.LightCanopyError, match=f"trial.toml: .*{message}"):
        lc.run_experiment(written(tmp_path, SEEDLINGS + text), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
