"""Each mistake gets an error that is also a ValueError, and names the value and the cure."""

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc
from support.canopies import SKY, leaf_cloud, read, scene_of, sheet

CORNERS = np.eye(3)
NAN = float("nan")


def sense(**options):
    return lc.sense(lc.Scene(), lc.Sensors([0, 0, 1]), SKY, **options)


MISTAKES = {
    r"vertices\[1, 2\] is nan.*finite": lambda: lc.Mesh([[0] * 3, [0, 0, NAN]], []),
    r"vertices\[0, 0\] is 1e\+30": lambda: lc.Mesh([[1e30, 0, 0]], []),
    r"vertices has shape \(3, 2\)": lambda: lc.Mesh(CORNERS[:, :2], [0, 1, 2]),
    "vertices must have rows of one length": lambda: lc.Mesh([[0, 0, 0], [1, 1]], []),
    "vertices must be given as numbers": lambda: lc.Mesh(CORNERS * 1j, [0, 1, 2]),
    "vertices has masked": lambda: lc.Mesh(np.ma.masked_equal(CORNERS, 1), [0, 1, 2]),
    r"faces\[0, 2\] is 7.*3 vertices": lambda: lc.Mesh(CORNERS, [0, 1, 7]),
    r"faces\[0, 0\] is -1": lambda: lc.Mesh(CORNERS, [-1, 0, 1]),
    "is 4294967296": lambda: lc.Mesh(CORNERS, [2**32, 1, 2]),
    "subtract 1": lambda: lc.Mesh(CORNERS, [1, 2, 3]),
    "is 1.5.*whole": lambda: lc.Mesh(CORNERS, [0, 1.5, 2]),
    "into triangles": lambda: lc.Mesh(CORNERS, [[0, 1, 2, 0]] * 3),
    "organ has shape.*1 faces": lambda: lc.Mesh(CORNERS, [0, 1, 2], organ=[1, 2]),
    r"0.6 \+ transmittance 0.5 is 1.1.*at most 1": lambda: lc.Material(0.6, 0.5),
    "is 1.2 in band red": lambda: lc.Material({"blue": 0, "red": 0.7}, {"red": 0.5, "blue": 0.9}),
    "is 1.4 in band red": lambda: lc.Scene().add(
        sheet(1), lc.Material([0, 0.7, 0], {"far_red": 0, "blue": 0, "red": 0.7})
    ),
    "reflectance is 40.0.*not a percentage": lambda: lc.Material(40),
    r"transmittance\['red'\] is -0.1": lambda: lc.Material(0, {"red": -0.1}),
    r"reflectance\[1\] is nan": lambda: lc.Material([0, NAN, 0]),
    "reflectance has 3 values and transmittance has 2": lambda: lc.Material([0] * 3, [0] * 2),
    "Did you mean 'diffuse'": lambda: lc.Material(0, transmission="difuse"),
    "back must be a Material": lambda: lc.Material(0, back=0.2),
    "back of its own": lambda: lc.Material(0, back=lc.Material(0, back=lc.Material(0))),
    "has 2 values.*3 bands": lambda: lc.Scene().add(sheet(1), lc.Material([0.1, 0.2])),
    "has 1 values.*3 bands": lambda: lc.Scene().add(
        sheet(1), lc.Material(0, back=lc.Material([0]))
    ),
    "CLOVER_LEAF, the default.*'nir'": lambda: lc.Scene(bands=["nir"]).add(sheet(1)),
    "no value for the band 'red'": lambda: lc.Scene(ground={"blue": 0.1}),
    "mesh must be a Mesh.*read_mesh": lambda: lc.Scene().add("plant.ply"),
    "ground is 1.5": lambda: lc.Scene(ground=1.5),
    "ground must be given as numbers": lambda: lc.Scene(ground=False),
    "ground has 2 values": lambda: lc.Scene(ground=[0, 1]),
    "'red' twice": lambda: lc.Scene(bands=["red", "red"]),
    "bands is 3": lambda: lc.Scene(bands=3),
    "bands is {": lambda: lc.Scene(bands={"red", "blue"}),
    "names a column": lambda: lc.Scene(bands=["x"]),
    "not a part of this scene": lambda: lc.Scene().remove(sheet(1)),
    r"normal\[1\] is \[0.0, 0.0, 0.0\]": lambda: lc.Sensors([0] * 3, normal=[[1] * 3, [0] * 3]),
    r"normal\[0\] is \[nan": lambda: lc.Sensors([0] * 3, normal=[NAN, 0, 1]),
    r"position\[0, 1\] is inf": lambda: lc.Sensors([0, np.inf, 0]),
    "Select x, y and z": lambda: lc.Sensors(pd.DataFrame(CORNERS, columns=["z", "x", "y"])),
    r"columns \['id', 'x', 'z'\]": lambda: lc.Mesh(pd.DataFrame({"id": [], "x": [], "z": []}), []),
    "exponent is -1": lambda: lc.Sensors([0] * 3, exponent=-1),
    "area is nan": lambda: lc.Sensors([0] * 3, area=NAN),
    "position has 3, exponent has 2": lambda: lc.Sensors(CORNERS, exponent=[1, 2]),
    r"key\[0\] is 0.5": lambda: lc.Sensors([0] * 3, key=0.5),
    "fit in 64 bits": lambda: lc.Sensors([0] * 3, key=2**64),
    "irradiance is -1": lambda: lc.Sky(-1),
    "model is 'cloudy'": lambda: lc.Sky(1, model="cloudy"),
    "irradiance has 2 values": lambda: read(lc.Scene(), [0, 0, 1], sky=lc.Sky([1, 2])),
    "A light must be a Sky": lambda: read(lc.Scene(), [0, 0, 1], sky=lc.daylight()),
    "r_fr is 0": lambda: lc.daylight(r_fr=0),
    "par is nan": lambda: lc.daylight(NAN),
    "scene must be a Scene": lambda: lc.sense(sheet(1), lc.Sensors([]), SKY),
    "sensors must be a Sensors": lambda: lc.sense(lc.Scene(), [0, 0, 1], SKY),
    "rays is 0": lambda: sense(rays=0),
    "rays is 2.5": lambda: sense(rays=2.5),
    "rays is nan": lambda: sense(rays=NAN),
    "lines is 0": lambda: sense(lines=0),
    "lines is 9": lambda: sense(lines=9),
    "seed is -1": lambda: sense(seed=-1),
    "seed is None": lambda: sense(seed=None),
    "Did you mean 'cpu'": lambda: sense(backend="CPU"),
    "backend is 'gpu'": lambda: sense(backend="gpu"),
    "par needs": lambda: read(lc.Scene(bands=["nir"]), [0, 0, 1]).par,
    "r_fr needs": lambda: read(lc.Scene(bands=["red"]), [0, 0, 1]).r_fr,
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises(lc.LightCanopyError, match=message) as raised:
        MISTAKES[message]()
    assert isinstance(raised.value, ValueError)


@pytest.mark.parametrize(("scale", "word"), [(1000, "large"), (100, "large"), (1e-3, "small")])
def test_a_wrong_unit_is_noticed(scale, word):
    plant = lc.example_plant()
    with pytest.warns(lc.LightCanopyWarning, match=f"{word} for plants.*unit") as caught:
        lc.Scene().add(lc.Mesh(plant.vertices * scale, plant.faces))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("name", ["soybean.ply", "cis-plants.obj"])
def test_real_plants_read_as_metres_are_noticed(shared, name):
    with pytest.warns(lc.LightCanopyWarning, match="large for plants"):
        lc.Scene(ground=None).add(lc.read_mesh(shared / "data/meshes" / name))


def test_a_mesh_lying_on_its_side_is_noticed_only_if_there_is_a_ground():
    plant = lc.example_plant()
    sideways = lc.Mesh(plant.vertices[:, [0, 2, 1]], plant.faces)
    lc.Scene(ground=None).add(sideways)
    with pytest.warns(lc.LightCanopyWarning, match="below the ground"):
        lc.Scene().add(sideways)


def test_meshes_in_different_coordinates_are_noticed():
    cloud = leaf_cloud(1000)
    scene = scene_of(cloud, lc.Mesh(cloud.vertices + np.array([5e5, 5e6, 0]), cloud.faces))
    with pytest.warns(lc.LightCanopyWarning, match="same coordinates"):
        read(scene, [0, 0, 1], rays=1)


def test_sensors_in_millimetres_are_noticed():
    with pytest.warns(lc.LightCanopyWarning, match="2 of 2 sensors.*in metres"):
        read(scene_of(lc.example_plant()), [[0, 0, 100], [50, 20, 300]], rays=1)


def test_a_plant_at_its_altitude_is_noticed():
    plant = lc.example_plant()
    plant.vertices[:, 2] += 250
    with pytest.warns(lc.LightCanopyWarning, match="250 m above the ground"):
        read(scene_of(plant), [0, 0, 250.1], rays=1)


def test_map_coordinates_in_single_precision_are_noticed():
    plant = lc.example_plant()
    ruined = (plant.vertices + np.array([5e5, 5.4e6, 0])).astype(np.float32)
    with pytest.warns(lc.LightCanopyWarning, match="single precision.*0.5 m"):
        lc.Scene().add(lc.Mesh(ruined, plant.faces))


def test_a_buried_sensor_is_dark_and_noticed():
    with pytest.warns(lc.LightCanopyWarning, match="1 of 2 sensors.*z = -0.1"):
        light = read(lc.Scene(), [[0, 0, -1e-12], [0, 0, -0.1]])
    np.testing.assert_array_equal(light.par, [1, 0])


@pytest.mark.filterwarnings("ignore::lightcanopy.LightCanopyWarning")
def test_the_most_extreme_values_allowed_give_finite_light():
    random = np.random.default_rng(0)
    extremes = [0, 1e-300, -1e-40, 1e-9, 1, -1, 1e9, -1e9]
    mesh = lc.Mesh(random.choice(extremes, (90, 3)), random.integers(90, size=(99, 3)))
    normal = random.choice([1e-320, -1e-30, 1, 1e308], (500, 3))
    options = {name: random.choice([0, 1e-300, 1, 1e12], 500) for name in ("exponent", "area")}
    scene = scene_of(mesh)
    position = np.abs(random.choice(extremes, (500, 3)))
    light = read(scene, position, normal, rays=100, sky=lc.Sky(1e100), **options)
    assert np.isfinite([light.value, light.stderr]).all()
    assert (light.value >= 0).all()
