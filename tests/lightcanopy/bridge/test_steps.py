"""Materials, organs, meshes and lights in a step, by each way of carrying it."""

import numpy as np
import pytest

import lightcanopy as lc
from lightcanopy.bridge.messages import (
    Bye,
    Error,
    Hello,
    Step,
    StepLight,
    StepMaterial,
    StepMesh,
    StepSensors,
)
from support.canopies import SKY, assert_within_error, leaf_cloud, scene_of, sheet
from support.servers import OPEN, SHADED, roof, serving

BELOW = StepSensors(position=[[0, 0, 0.5]])
HALF = StepMaterial(reflectance=0, transmittance=0.5)
SQUARE = sheet(1, half_width=0.5)


@pytest.fixture(scope="module")
def server():
    with serving() as server:
        yield server


@pytest.fixture(params=["process", "json", "msgpack"])
def canopy(request, server):
    canopy = lc.Canopy(SKY, scene=lc.Scene(ground=None))
    if request.param != "process":
        canopy = lc.Client(server.address, encoding=request.param)
    canopy.send(Hello(rays=50_000, total_rays=20_000))
    yield canopy
    canopy.send(Bye())


def assert_reads(canopy, expected, **fields):
    light = canopy.send(Step(time=1, sensors=BELOW, **fields))
    assert_within_error(light, expected)


def test_named_meshes_are_kept_changed_and_removed_one_by_one(canopy):
    two = [StepMesh(name="low", **roof(1)), StepMesh(name="high", **roof(2))]
    assert_reads(canopy, 0.25, meshes=two, materials=[HALF])
    assert_reads(canopy, 0.125, **roof(3))
    assert_reads(canopy, 0.25, meshes=[StepMesh(name="low", vertices=roof(0.1)["vertices"])])
    assert_reads(canopy, 0.5, meshes=[StepMesh(name="high", vertices=np.empty((0, 3)))])
    assert_reads(canopy, OPEN, vertices=[], meshes=[])


def test_materials_are_by_face_and_can_change_without_the_geometry(canopy):
    vertices = roof(1)["vertices"] + roof(2)["vertices"]
    colours = StepMaterial(reflectance=0, transmittance={"far_red": 0.8, "red": 0.4, "blue": 0.2})
    both = {"vertices": vertices, "faces": [[0, 1, 2], [3, 4, 5]], "material": [1, 0]}
    assert_reads(canopy, [0.1, 0.2, 0.4], **both, materials=[HALF, colours])
    assert_reads(canopy, [0.04, 0.16, 0.64], material=1)
    assert_reads(canopy, SHADED, faces=[[0, 1, 2]], material=[], materials=[])


def test_light_from_above_takes_the_optics_of_the_upper_side(canopy):
    two_sided = StepMaterial(reflectance=0, transmittance=np.full(3, 0.25), back=HALF)
    assert_reads(canopy, 0.25, **roof(1), materials=[two_sided])
    assert_reads(canopy, 0.5, faces=[[2, 1, 0]])


def test_lights_stay_until_they_change_or_the_canopy_empties(canopy):
    sun = StepLight(type="sun", irradiance=np.array([1, 2, 4]), elevation=30, azimuth=90)
    assert_reads(canopy, [101, 102, 54], lights=[sun, StepLight(type="sky", par=100, r_fr=2)])
    assert_reads(canopy, np.multiply([101, 102, 54], SHADED), **roof(1))
    assert_reads(canopy, 0, lights=[])
    beams = StepLight(type="directions", irradiance=8, elevation=(30, 60), azimuth=np.zeros(2))
    assert_reads(canopy, 8, lights=[beams], vertices=[])
    canopy.send(Bye())
    canopy.send(Hello())
    assert_reads(canopy, OPEN)


def test_a_sun_in_the_east_lights_what_faces_east(canopy):
    walls = StepSensors(position=[0, 0, 1], normal=[[1, 0, 0], [0, 1, 0], [-1, 0, 0]])
    sun = StepLight(type="sun", irradiance=1, elevation=30, azimuth=90)
    light = canopy.send(Step(time=0, sensors=walls, lights=[sun]))
    np.testing.assert_allclose(light.value[:, 0], [1 / np.tan(np.pi / 6), 0, 0], atol=1e-6)


@pytest.mark.parametrize(
    "labels", [["tip", "base", "tip"], np.array([-(2**62) - 1, 7, -(2**62) - 1])]
)
def test_each_organ_gets_what_its_faces_absorb(canopy, labels):
    # Side by side and level, so each absorbs 1 - r - t of the sky. They have 1, 2 and 3 m².
    corners = [[(5 * i, 0, 1), (5 * i + 2, 0, 1), (5 * i, i + 1, 1)] for i in range(3)]
    step = Step(
        time=0,
        vertices=np.reshape(corners, (-1, 3)),
        faces=[[0, 1, 2], [5, 4, 3], [6, 7, 8]],
        organ=labels,
        material=[0, 0, 1],
        materials=[HALF, StepMaterial(reflectance=0.1)],
        absorb=True,
    )
    for got in (canopy.send(step).absorbed, canopy.send(Step(time=1, absorb=True)).absorbed):
        assert list(got.organ) == list(labels[:2])
        np.testing.assert_allclose(got.area, [4, 2])
        np.testing.assert_allclose(got.value, [[(0.5 + 3 * 0.9) / 4] * 3, [0.5] * 3])
        np.testing.assert_allclose([got.front[:, 0], got.back[:, 0]], [[1, 0], [0, 1]], atol=1e-9)
    assert canopy.send(Step(time=2)).absorbed is None
    assert canopy.send(Step(time=3, vertices=[], absorb=True)).absorbed.value.shape == (0, 3)


def test_a_mesh_without_labels_is_the_organ_of_its_name(canopy):
    meshes = [
        StepMesh(name="b", **roof(1)),
        StepMesh(name="c", **roof(2), organ=4),
        StepMesh(name="a", **roof(3)),
    ]
    got = canopy.send(Step(time=0, meshes=meshes, materials=[HALF], absorb=True)).absorbed
    assert list(got.organ) == ["a", "b", 4]
    assert_within_error(got, [[0.5], [0.125], [0.25]])


def test_absorbed_light_in_a_field_with_surroundings_is_the_librarys():
    cloud, tile = leaf_cloud(200), (-0.5, -0.5, 0.5, 0.5)
    cloud.organ = np.arange(200) % 5
    weeds = leaf_cloud(50, leaf_area_index=1, seed=1)
    weeds.organ = np.arange(50) % 5
    table = lc.absorb(scene_of(weeds, cloud, tile=tile), SKY, total_rays=40_000).by("part", "organ")
    canopy = lc.Canopy(SKY, scene=scene_of(weeds, tile=tile), total_rays=40_000)
    canopy.send(Hello())
    step = Step(time=0, vertices=cloud.vertices, faces=cloud.faces, organ=cloud.organ, absorb=True)
    got, expected = canopy.send(step).absorbed, table.loc[1]
    assert (abs(got.value[:, 1] - expected["absorbed_red"]) < 6 * got.stderr[:, 1]).all()
    assert 0.6 < got.stderr[:, 1].mean() / expected["absorbed_red_stderr"].mean() < 1.6


def test_hello_replaces_the_canopys_settings(canopy):
    cloud = leaf_cloud(300)
    step = Step(time=1, vertices=cloud.vertices, faces=cloud.faces, sensors=BELOW, absorb=True)

    def answer(connection, **settings):
        connection.send(Bye())
        connection.send(Hello(**settings))
        light = connection.send(step)
        return [light.value, light.stderr, light.absorbed.value]

    for settings in ({"seed": 2**64 - 1, "rays": 1}, {"rays": 50}, {"fixed": True}):
        made_so = lc.Canopy(SKY, scene=lc.Scene(ground=None), total_rays=900, **settings)
        np.testing.assert_equal(answer(canopy, total_rays=900, **settings), answer(made_so))
    np.testing.assert_allclose(answer(made_so)[2], [[0.94, 0.927, 0.169]])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"material": 1}, "material is 1, but materials has 1"),
        ({"material": [-1]}, "material[0] is -1"),
        ({"material": 0.5}, "material is 0.5"),
        ({"organ": ["a", "b"]}, "organ has shape (2,)"),
        ({"faces": [[0, 1, 2]] * 2, "organ": ["a", 1]}, "organ mixes"),
        ({"faces": [[0, 1, 2]] * 2}, "organ was given for 1 faces"),
        ({"organ": [2.0**60]}, "organ[0]"),
        ({"materials": [HALF, StepMaterial(reflectance=[0, 0])]}, "materials[1]: reflectance"),
        ({"meshes": [StepMesh(name="a", **roof(2))] * 2}, "meshes[1].name"),
        ({"meshes": [StepMesh(name="a", faces=[[0, 1, 2]])]}, "meshes[0] ('a'): faces"),
        ({"meshes": StepMesh(name="a")}, "meshes"),
        ({"lights": [StepLight(type="sun", par=5, azimuth=0)]}, "lights[0]: The key 'elevation'"),
        ({"lights": [StepLight(type="sky", irradiance={"red": 1})]}, "band 'blue'"),
        ({"lights": [500]}, "lights[0]"),
        ({"absorb": "yes"}, "absorb"),
        ({"sensors": StepSensors(position=[0, 0, np.inf])}, "sensors: position[0, 2]"),
    ],
)
def test_a_bad_field_is_named_and_the_good_ones_beside_it_change_nothing(canopy, fields, cause):
    assert_reads(canopy, 0.5, **roof(1), organ=["leaf"], materials=[HALF])
    good = {
        "vertices": roof(0.1)["vertices"],
        "lights": [],
        "materials": [StepMaterial(reflectance=0)],
    }
    reply = canopy.send(Step(time=1, **good | fields))
    assert isinstance(reply, Error)
    assert cause in reply.message
    assert_reads(canopy, 0.5)


def test_without_a_default_material_plants_must_bring_their_own():
    canopy = lc.Canopy(SKY, scene=lc.Scene(bands=["par", "nir", "uv"], ground=None), material=None)
    canopy.send(Hello())
    assert "materials is missing" in canopy.send(Step(time=0, **roof(1))).message
    assert_reads(canopy, 0.5, **roof(1), materials=[HALF])


def test_a_model_may_reuse_its_arrays():
    canopy, labels = lc.Canopy(SKY, total_rays=100), np.array([3, 4])
    canopy.send(Hello())
    canopy.send(Step(time=0, vertices=SQUARE.vertices, faces=SQUARE.faces, organ=labels))
    labels[:] = 9
    assert list(canopy.send(Step(time=1, absorb=True)).absorbed.organ) == [3, 4]
