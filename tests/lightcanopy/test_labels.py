import io
import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure

import lightcanopy as lc
from lightcanopy.charts.text import LITERAL, plain


def draw(label):
    figure = Figure()
    figure.suptitle(plain(label), **LITERAL)
    figure.savefig(io.BytesIO(), format="png")


def test_a_letter_comes_from_any_font_that_has_it_or_gives_a_warning():
    # Of matplotlib's own fonts, STIX has this hiragana and the default has not.
    with warnings.catch_warnings(action="error"):
        draw("\u306e")
    with pytest.warns(UserWarning, match="missing from"):
        draw("\U00018b00")


def test_bands_are_known_in_any_case():
    scene = lc.Scene(bands=["blue", "PAR", "Red", "FAR_RED"], ground=None)
    scene.add(np.array([[[-9, -9, 1], [18, -9, 1], [-9, 18, 1]]]))
    sun = lc.Sun({"blue": 1, "par": 400, "red": 3, "far_red": 2}, elevation=90, azimuth=0)
    light = lc.sense(scene, lc.Sensors([0, 0, 2]), sun)
    assert (light.par[0], light.r_fr[0]) == pytest.approx((400, 1.5))
    assert "PAR" in light.to_frame()
