import numpy as np
import pytest
from numpy.testing import assert_allclose

import lightcanopy as lc
from lightcanopy.scene.lights import direction_table

HEADER = "elevation,azimuth,weight\n"


def test_light_comes_from_where_its_vector_starts(write):
    # Light that travels west comes from the east, and light that travels north from the south.
    text = f"# sources\n30 -2 0 -2\n10 0 {3**0.5} -1\n0 1 0 0.5\n"
    sky = lc.read_sky(write("a.LIGHT", text))
    assert sky.irradiance == 40
    assert_allclose(direction_table(sky), [[45, 90, 0.75], [30, 180, 0.25]])


def test_a_table_with_its_own_irradiance(write):
    text = "Weight;Azimuth (°);elevation_deg\n0,3;90;45\n0,1;180;30\n0;0;-5\n"
    sky = lc.read_sky(write("a.csv", text), irradiance={"par": 200})
    assert sky.irradiance == {"par": 200}
    assert_allclose(direction_table(sky), [[45, 90, 0.75], [30, 180, 0.25]])


def test_caribus_own_skies(shared):
    zenith = lc.read_sky(shared / "data/caribu/zenith.light")
    assert (zenith.irradiance, direction_table(zenith)[0, 0]) == (1, 90)
    turtle = lc.read_sky(shared / "data/caribu/Turtle46soc.light")
    assert turtle.irradiance == pytest.approx(1.0006)
    rings = np.repeat(
        [9.23, 10.81, 26.57, 31.08, 47.41, 52.62, 69.16, 90], [10, 5, 5, 10, 5, 5, 5, 1]
    )
    assert_allclose(direction_table(turtle)[:, 0], rings, atol=0.01)  # as Caribu lists them


def test_radians_are_reported(write):
    with pytest.warns(lc.LightCanopyWarning, match="radians"):
        lc.read_sky(write("a.csv", f"{HEADER}0.5,3.14,1\n1.57,0,1\n"))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.light", "1 0 0 -1\n1 0 0 1\n", "Line 2 .* z is below 0"),
        ("a.light", "1 0 0 0\n", "Line 1 .* z is below 0"),
        ("a.light", "1 0 -1\n", "Line 1 .* A source is"),
        ("a.light", "-1 0 0 -1\n", "Line 1 .* negative"),
        ("a.light", "0 0 0 -1\n", "no direction with any light"),
        ("a.light", "# none\n", "no direction with any light"),
        ("a.txt", "1 0 0 -1\n", r"ends in \.light"),
        ("a.csv", "zenith,azimuth,weight\n30,0,1\n", "no column elevation"),
        ("a.csv", HEADER, "no direction with any light"),
        ("a.csv", f"{HEADER}30,0,1\n120,45,1\n", "Line 3: elevation is '120'"),
        ("a.csv", f"{HEADER}30,0,-1\n", "Line 2: weight is '-1'"),
    ],
)
def test_bad_skies(write, name, text, message):
    with pytest.raises(lc.InputError, match=f"{name}: .*{message}"):
        lc.read_sky(write(name, text))
