"""Caribu's sample canopy bac1, black under one sun, against Caribu's own ray casting.

Caribu rasterises, so it is not exact. An independent path tracer gave a share of 0.890 for its
0.894, and an area-weighted RMS difference of 0.03 a triangle.
"""

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc
from support.canopies import BLACK, scene_of
from support.stands import METHODS


@pytest.mark.parametrize("method", METHODS)
def test_triangle_by_triangle(shared, method):
    theirs = pd.read_csv(shared / "reference/bac1-caribu.csv")
    mesh = lc.read_mesh(shared / "data/caribu/bac1.can")
    scene = scene_of((mesh, BLACK), bands=["par"], ground=0, tile=(0, -0.05, 0.1, 0.05))
    sun = lc.Sun(1, elevation=50, azimuth=120)
    ours = lc.absorb(scene, sun, method=method, total_rays=500_000)
    np.testing.assert_allclose(ours.area, theirs["area"], rtol=0, atol=5e-7)
    share, error = ours.by("part")[["total_par", "total_par_stderr"]].iloc[0] / 0.01
    assert abs(share - 0.890) < 4 * error + 0.0005 < 0.012
    assert abs(ours.balance.canopy[0] - 0.890) < 4 * ours.balance.canopy_stderr[0] + 0.0005 < 0.004
    assert np.sqrt(np.average((ours.par - theirs["absorbed"]) ** 2, weights=ours.area)) < 0.035
