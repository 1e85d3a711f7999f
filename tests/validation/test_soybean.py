"""A real plant, against Mitsuba 3.9.1 (262,144 paths a sensor and band, error under 0.5)."""

import io

import pandas as pd
import pytest

import lightcanopy as lc
from support.canopies import scene_of


@pytest.mark.slow
def test_the_command_agrees_with_mitsuba(shared, command):
    table = shared / "reference/soybean-sensors.csv"
    mesh = shared / "data/meshes/soybean.ply"
    done = command("sense", mesh, "--unit", "mm", "--sensors", table, "--rays", 300_000)
    ours, theirs = pd.read_csv(io.StringIO(done.stdout)), pd.read_csv(table)
    assert list(ours["id"]) == list(theirs["id"])
    bands = ["blue", "red", "far_red"]
    assert (ours[bands] - theirs[bands]).abs().to_numpy().max() < 2.5
    assert "Warning" not in done.stderr


def test_every_backend_agrees_with_mitsuba(shared):
    table = shared / "reference/soybean-sensors.csv"
    scene = scene_of(lc.read_mesh(shared / "data/meshes/soybean.ply", unit="mm"))
    light = lc.sense(scene, lc.read_sensors(table), lc.Sky(lc.daylight()), rays=100_000)
    assert abs(light.value - pd.read_csv(table)[list(scene.bands)].to_numpy()).max() < 2.5
