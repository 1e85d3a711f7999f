"""A real plant, against Mitsuba 3.9.1 (262,144 paths a sensor and band, error under 0.5)."""

import io

import pandas as pd


def test_the_command_agrees_with_mitsuba(shared, command):
    table = shared / "reference/soybean-sensors.csv"
    mesh = shared / "data/meshes/soybean.ply"
    done = command("sense", mesh, "--unit", "mm", "--sensors", table, "--rays", 300_000)
    ours, theirs = pd.read_csv(io.StringIO(done.stdout)), pd.read_csv(table)
    assert list(ours["id"]) == list(theirs["id"])
    bands = ["blue", "red", "far_red"]
    assert (ours[bands] - theirs[bands]).abs().to_numpy().max() < 2.5
    assert "Warning" not in done.stderr
