"""A user's model on workers of other processes."""

import pandas as pd
import pytest

import lightcanopy as lc
from lightcanopy.experiments import plots, running
from support import herbs
from support.trials import written

TRIAL = """
until = 3
replicates = 2
total_rays = 200
scene = "roof.toml"
species = [{species = "pole.py:species", plants = 2}, {species = "clover", plants = 1}]
[treatments.tall]
[treatments.short]
species.pole.preset = "short"
"""


@pytest.mark.slow
def test_local_workers_and_dask_agree_though_neither_can_read_the_model(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")
    written(tmp_path, 'ground = 0.5\n[[meshes]]\nfile = "roof.obj"\n', "roof.toml")
    written(tmp_path, "v 0 0 1\nv 1 0 1\nv 0 1 1\nf 1 2 3\n", "roof.obj")
    read = running.read_design

    def read_then_remove(*arguments, **options):
        model = herbs.written(tmp_path)
        design = read(*arguments, **options)
        model.unlink()
        return design

    monkeypatch.setattr(running, "read_design", read_then_remove)
    file = written(
        tmp_path, TRIAL.replace('"pole.py:species",', '"pole.py:species", name = "pole",')
    )
    here = lc.run_experiment(file, out=tmp_path / "here", workers=1)
    own = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 1, "threads_per_worker": 1}
    with distributed.LocalCluster(**own) as cluster, distributed.Client(cluster) as client:
        there = lc.run_experiment(file, out=tmp_path / "there", scheduler=client, pictures=False)
    pd.testing.assert_frame_equal(here.results, there.results, check_exact=True)
    assert here.runs["finished"].all()
    heights = here.means(final=True).query("species == 'pole'")["height_cm"]
    assert heights.tolist() == pytest.approx([2, 1], abs=0.03)  # 3 days at 10 °C·day are one step
    assert (tmp_path / "here/plots/all-species.days.png").exists()


def test_a_mixture_has_a_colour_for_each_case_and_a_dash_for_each_species(tmp_path, monkeypatch):
    herbs.written(tmp_path)
    text = """
        until = 1
        light = "fixed"
        geometry = false
        species = [{species = "pole.py", plants = 1}, {species = "pole.py", name = "b", plants = 1}]
        sweep.par = [100, 200]
    """
    experiment = lc.run_experiment(
        written(tmp_path, text), out=tmp_path / "a", workers=1, pictures=False
    )
    monkeypatch.setattr(plots, "_png", lambda figure: figure)
    lines = dict(plots.plots_of(experiment))["all-species.phyllochrons.png"].axes[0].lines
    assert {line.get_label(): line.get_color() + line.get_linestyle() for line in lines} == {
        "par = 100, pole": "C0-",
        "par = 100, b": "C0--",
        "par = 200, pole": "C1-",
        "par = 200, b": "C1--",
    }
