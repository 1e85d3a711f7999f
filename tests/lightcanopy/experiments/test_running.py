"""An experiment's folder: its results, and what running it again does."""

import dataclasses
import errno
import os
import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import lightcanopy as lc
from lightcanopy.cli import app
from lightcanopy.experiments import making, plots
from lightcanopy.runs import stepping
from lightcanopy.util.reading import every_digit
from support import herbs
from support.trials import SEEDLINGS, TWO_SKIES, files_of, work_in_this_process, written

EXAMPLES = Path(__file__).parents[3] / "examples"
PAGE = EXAMPLES.parent / "docs/guides/experiments.md"
STORED = Path(__file__).parent / "stored/format-1"


@pytest.fixture(autouse=True)
def made(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return work_in_this_process(monkeypatch)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    with pytest.MonkeyPatch.context() as patch:
        work_in_this_process(patch)
        return lc.run_experiment(written(folder, TWO_SKIES), out=folder / "out", pictures=False)


@pytest.fixture
def out(original):
    """A finished experiment to carry on from."""
    return Path(shutil.copytree(original.folder, "trial-results"))


def run(text, **options):
    return lc.run_experiment(written(Path(), text), pictures=False, **options)


def invoke(*arguments, code=0):
    done = CliRunner().invoke(app, ["run", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == code
    return done.output


def test_results_are_those_of_grow_to_the_last_digit(original):
    alone = lc.grow("clover", until=2, par=150, seed=1, frames=1, parameters={"dt": 0.25})
    table = pd.read_csv(original.folder / "results.csv", **every_digit())
    for results in (table, original.results, lc.load_experiment(original.folder).results):
        rows = results.query("treatment == 'shade' and replicate == 1").reset_index()
        pd.testing.assert_frame_equal(rows[alone.steps.columns], alone.steps, check_exact=True)
    saved = lc.load_run(original.folder / original.runs["folder"].iloc[-1])
    assert saved.settings == alone.settings


def test_the_error_of_two_replicates_is_half_their_difference(original):
    a, b = original.results.query("treatment == 'sun' and time == 2")["leaf_area_cm2"]
    for means in (original.means().query("time == 2"), original.means(final=True)):
        row = means.set_index("treatment").loc["sun"]
        found = row[["replicates", "leaf_area_cm2", "leaf_area_cm2_stderr"]].tolist()
        assert found == pytest.approx([2, (a + b) / 2, abs(a - b) / 2])
    assert a != b


def test_a_models_own_errors_give_way_to_those_between_replicates(original):
    results = original.results.assign(leaves_stderr=1e9)
    means = dataclasses.replace(original, results=results).means()
    pd.testing.assert_frame_equal(means, original.means())


def test_more_replicates_and_treatments_reuse_what_is_finished(out, made):
    before = files_of(out / "runs")
    run(TWO_SKIES)
    assert made == []
    experiment = run(f"{TWO_SKIES}[treatments.dim]\npar = 90", replicates=3)
    new = [(90, 0), (90, 1), (500, 2), (150, 2), (90, 2)]
    assert [(each["par"], each["seed"]) for each in made] == new
    assert before.items() <= files_of(out / "runs").items()
    assert len(experiment.results) == 9 * 9


def test_a_changed_treatment_is_run_again_and_its_old_results_are_kept_apart(out, made, original):
    before = files_of(out)
    with pytest.warns(lc.LightCanopyWarning, match="has changed. 2 of its finished runs"):
        run(TWO_SKIES.replace("150", "160"))
    assert [each["par"] for each in made] == [160, 160]
    assert set(before.values()) <= set(files_of(out).values())
    run(TWO_SKIES.replace("150", "160"), out="fresh")
    assert (out / "results.csv").read_bytes() == Path("fresh/results.csv").read_bytes()
    pd.testing.assert_frame_equal(lc.load_experiment(out / "earlier/1").results, original.results)


def test_another_release_reuses_nothing(out, made, monkeypatch):
    monkeypatch.setattr(lc, "__version__", "99.0")
    with pytest.warns(lc.LightCanopyWarning, match=r"since lightcanopy .* ran it. 4 of its"):
        run(TWO_SKIES)
    assert len(made) == 4


def test_labels_are_only_labels(out, made, original, tmp_path):
    names = ["=1+1", r"../../$\bad{$"]
    text = TWO_SKIES.replace(".sun", f".'{names[0]}'").replace(".shade", f".'{names[1]}'")
    with pytest.warns(lc.LightCanopyWarning, match="has changed"):
        lc.run_experiment(written(Path(), text))
    assert made == []
    assert {each.name for each in tmp_path.iterdir()} == {"trial.toml", "trial-results"}
    assert pd.read_csv(out / "results.csv")["treatment"][0] == "'=1+1"
    results = lc.load_experiment(out).results
    assert results["treatment"].unique().tolist() == names
    pd.testing.assert_frame_equal(results.iloc[:, 1:], original.results.iloc[:, 1:])
    assert sorted(files_of(out / "plots")) == ["clover.final.png", "clover.png"]


def test_swept_values_keep_their_kind_and_are_plotted_against(monkeypatch):
    text = f"""
        {SEEDLINGS}
        [treatments.NA]
        [treatments.007.sweep]
        species = ["clover"]
        [sweep]
        par = [300, 100.5]
    """
    run(text, replicates=2)
    experiment = lc.load_experiment("trial-results")
    means = experiment.means(final=True)
    assert experiment.factors == ("treatment", "par", "sweep.species")
    assert means["treatment"].tolist() == ["NA", "NA", "007", "007"]
    assert means["par"].tolist() == [300, 100.5] * 2
    figures = []
    monkeypatch.setattr(plots, "_png", figures.append)
    list(plots.plots_of(experiment))
    line = figures[1].axes[1].lines[0].get_xydata().astype(float)
    np.testing.assert_array_equal(line, means[["par", "leaf_area_cm2"]].iloc[[1, 0]])


@pytest.mark.parametrize("damage", ["lost", "replaced"])
def test_a_run_that_was_tampered_with_is_set_aside_and_made_again(out, made, original, damage):
    place = out / original.runs["folder"][0]
    if damage == "lost":
        (place / "axes.csv").unlink()
    else:
        shutil.copytree(out / original.runs["folder"][2], place, dirs_exist_ok=True)
    damaged = files_of(place)
    with pytest.warns(lc.LightCanopyWarning, match="1 of the 4 runs"):
        assert lc.load_experiment(out).runs["finished"].tolist() == [False, True, True, True]
    with pytest.warns(lc.LightCanopyWarning, match="had been changed"):
        run(TWO_SKIES)
    assert len(made) == 1
    assert files_of(out / "runs") == files_of(original.folder / "runs")
    assert files_of(out / "earlier/1/seed-0") == damaged


def test_a_failed_run_is_reported_and_tried_again_and_the_rest_finish(made, monkeypatch, original):
    def grow(order, real=making.grow):
        return real(order) if (order.settings["par"], order.settings["seed"]) != (500, 0) else 1 / 0

    with monkeypatch.context() as patch:
        patch.setattr(making, "grow", grow)
        with pytest.warns(lc.LightCanopyWarning, match="1 of 4 runs failed"):
            output = invoke(written(Path(), TWO_SKIES), "--no-pictures", code=1)
    assert "Failed: sun, seed 0: ZeroDivisionError" in output
    assert "Traceback" in Path("trial-results/failures.txt").read_text()
    assert pd.read_csv("trial-results/runs.csv")["finished"].tolist() == [False, True, True, True]
    run(TWO_SKIES)
    assert len(made) == 5
    assert files_of(Path("trial-results")) == files_of(original.folder)


def test_an_experiment_whose_runs_all_fail_still_reports():
    with pytest.warns(lc.LightCanopyWarning, match="1 of 1 runs failed"):
        output = invoke(written(Path(), f"{SEEDLINGS}max_modules = 5"), code=1)
    assert "max_modules" in output
    assert "0 of 1 runs are in" in output


@pytest.mark.parametrize("place", [(os, "fsync", 9), (making, "write_files", 1)])
def test_a_full_disk_stops_it_and_the_same_command_carries_on(made, monkeypatch, original, place):
    owner, name, allowed = place
    real, calls = getattr(owner, name), iter(range(allowed))

    def until_full(*arguments, **options):
        if next(calls, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, until_full)
        with pytest.raises(lc.LightCanopyError, match=r"No space left.*carries on"):
            run(TWO_SKIES)
    assert len(list(Path("trial-results").glob("runs/*/*"))) == 1
    run(TWO_SKIES)
    assert len(made) == 2 + 3
    assert files_of(Path("trial-results")) == files_of(original.folder)


def test_a_warning_of_many_runs_is_given_once():
    with pytest.warns(lc.LightCanopyWarning, match="outside the range") as given:
        run(f"{SEEDLINGS}par = 900\nreplicates = 2")
    assert len(given) == 1


def test_a_folder_of_other_results_is_refused():
    theirs = written(Path("mine"), "precious", "results.csv")
    with pytest.raises(lc.InputError, match="is no experiment's"):
        run(TWO_SKIES, out="mine")
    assert files_of(theirs.parent) == {"results.csv": b"precious"}


def test_check_lists_the_runs_and_writes_nothing(out, made):
    before = files_of(out)
    lines = invoke(written(Path(), TWO_SKIES), "--check", "--replicates", 3).splitlines()
    assert lines[1:3] == ["finished  sun, seed 1", "to run    sun, seed 2"]
    assert lines[-1].endswith("has 4 of its 6 runs.")
    assert (made, files_of(out)) == ([], before)


def test_a_stored_experiment_of_format_1_opens():
    experiment = lc.load_experiment(STORED / "trial-results")
    stored = pd.read_csv(STORED / "trial-results/results.csv")
    assert experiment.results["treatment"].unique().tolist() == ["sun", "-R/FR"]
    pd.testing.assert_frame_equal(experiment.results[stored.columns[1:]], stored.iloc[:, 1:])
    assert invoke(STORED / "trial.toml", "--check").count("to run") == len(experiment.runs)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("format = 1", "format = 2", "Upgrade"), ('folder = "', 'folder = "../', "damaged")],
)
def test_an_index_that_cannot_be_trusted_is_neither_read_nor_replaced(out, old, new, message):
    index = written(out, (out / "index.toml").read_text().replace(old, new), "index.toml")
    for attempt in (lambda: lc.load_experiment(out), lambda: run(TWO_SKIES)):
        with pytest.raises(lc.InputError, match=message):
            attempt()
    assert new in index.read_text()


@pytest.mark.parametrize(
    "path",
    [
        "examples/quick-experiment.toml",
        "examples/clover-paper.toml",
        "examples/cutting.toml",
        "examples/clover-wheat.toml",
    ],
)
def test_an_example_runs_as_a_trial(path):
    file = EXAMPLES.parent / path
    invoke(file, "--replicates", 1, "--until", 2, "--no-pictures")
    ends = lc.load_experiment(f"{file.stem}-trial").means(final=True)
    assert ends["time"].between(1, 2).all()  # in a mixture, clover steps by thermal time
    assert ends["treatment"].nunique() == file.read_text().count("\n[treat")


def test_the_page_runs_as_it_stands():
    shutil.copytree(EXAMPLES, "examples")
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text("utf-8"), re.S))
    assert "0 of its 48 runs" in invoke(written(Path(), blocks["toml"]), "--check")
    exec(blocks["python"], names := {})
    assert (names["effect"] > 0).tolist() == [True] * 2


def test_the_clovers_figures_count_branches_as_the_regression_says():
    """In fixed full light the first branch emerges 2.73 phyllochrons after the first leaf's 1.6."""
    script = runpy.run_path(str(EXAMPLES.parent / "examples/clover_figures.py"))
    run(SEEDLINGS.replace("2\n", "6\n", 1) + 'light = "fixed"\nparameters.variability = 0')
    courses, organs = script["tables_of"]("trial-results")
    assert courses.set_index("time")["primary"].to_dict() == {2: 0, 3: 0, 4: 0, 5: 1, 6: 2}
    assert script["paper_figure"](courses, organs).axes
    assert script["cutting_figure"](script["comparable"](organs)).axes


POLES = """
species = "pole.py:species"
until = 4
light = "fixed"
frames = 1
"""


def test_a_run_that_failed_goes_on_from_where_it_was(made, monkeypatch, tmp_path):
    herbs.written(tmp_path)
    steps, step = [], stepping.Growth.step

    def failing_once(growth):
        steps.append(growth.progress.time)
        if steps.count(2) == 1:
            raise MemoryError
        step(growth)

    monkeypatch.setattr(stepping.Growth, "step", failing_once)
    file, out = written(tmp_path, POLES), tmp_path / "results"
    with pytest.warns(lc.LightCanopyWarning, match="1 of 1 runs failed"):
        lc.run_experiment(file, out=out, pictures=False)
    lc.run_experiment(file, out=out, pictures=False)
    assert steps[1:] == [0, 1, 2, 2, 3]
    lc.run_experiment(file, out=tmp_path / "whole", pictures=False)
    assert files_of(out) == files_of(tmp_path / "whole")


def test_a_moved_model_keeps_its_runs_and_an_edited_one_does_not(made, tmp_path):
    for name in ("here", "there"):
        file = written(tmp_path / name, POLES)
        herbs.written(tmp_path / name)
        result = lc.run_experiment(file, out=tmp_path / "results", pictures=False)
    assert (len(made), "leaves" in result.summary()) == (1, True)
    herbs.written(tmp_path / "there", herbs.POLE.replace('"leaf": 0.05', '"leaf": 0.05 '))
    with pytest.warns(lc.LightCanopyWarning, match="has changed"):
        lc.run_experiment(file, out=tmp_path / "results", pictures=False)
    assert len(made) == 2
