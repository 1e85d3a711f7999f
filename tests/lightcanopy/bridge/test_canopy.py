import msgspec
import numpy as np
import pytest

import lightcanopy as lc
from lightcanopy.bridge.messages import (
    Bye,
    Error,
    Hello,
    Step,
    StepMaterial,
    StepMesh,
    StepSensors,
    Welcome,
)
from lightcanopy.bridge.wire.decoding import decode_request
from lightcanopy.bridge.wire.encoding import encode
from support.canopies import SKY, leaf_cloud, scene_of, sheet

LEAF = sheet(1)
BELOW = StepSensors(position=[[0, 0, 0.5]])
SHADED, OPEN = [0.005, 0.020, 0.405], [1, 1, 1]


def greeted(**options):
    canopy = lc.Canopy(SKY, **{"scene": lc.Scene(ground=None), **options})
    welcome = canopy.send(Hello(name="test"))
    assert (type(welcome), welcome.bands) == (Welcome, ("blue", "red", "far_red"))
    return canopy


def assert_reads(canopy, expected, **geometry):
    light = canopy.send(Step(time=0.1, sensors=BELOW, **geometry))
    np.testing.assert_allclose(light.value, [expected])
    assert (light.time, light.stderr.shape) == (0.1, (1, 3))


def test_arrays_replace_geometry_omitted_ones_keep_it_and_empty_ones_clear_it():
    canopy = greeted()
    assert_reads(canopy, SHADED, vertices=LEAF.vertices, faces=LEAF.faces)
    assert_reads(canopy, SHADED)
    assert_reads(canopy, OPEN, vertices=sheet(0.1).vertices)
    assert_reads(canopy, SHADED, vertices=LEAF.vertices.tolist())
    assert_reads(canopy, OPEN, faces=[])
    assert_reads(canopy, SHADED, faces=LEAF.faces)
    assert_reads(canopy, OPEN, vertices=[])


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (Step(time=1, faces=[[0, 1, 9]]), "faces"),
        (Step(time=1, vertices=[[0, 0, np.nan]] * 4), "vertices"),
        (Step(time=np.nan, faces=[]), "time"),
        (Step(time=1, faces=[], sensors=StepSensors(position=[0, 0, 1], normal=[0] * 3)), "normal"),
        (Step(time=1, faces=[], sensors=[[0, 0, 1]]), "sensors"),
        (Hello(protocol=2), "protocol"),
        (Hello(), "already serves 'test'"),
        ("step", "Send Hello, Step or Bye"),
    ],
)
def test_a_bad_message_gets_an_error_and_changes_nothing(message, cause):
    canopy = greeted()
    assert_reads(canopy, SHADED, vertices=LEAF.vertices, faces=LEAF.faces)
    reply = canopy.send(message)
    assert isinstance(reply, Error)
    assert cause in reply.message
    assert_reads(canopy, SHADED)


def test_bye_takes_the_plants_away_and_hello_must_come_first():
    canopy = greeted()
    assert_reads(canopy, SHADED, vertices=LEAF.vertices, faces=LEAF.faces)
    assert canopy.send(Bye()) is None
    assert "Hello" in canopy.send(Step(time=0)).message
    canopy.send(Hello())
    assert_reads(canopy, OPEN)


def test_the_surroundings_cast_shade_and_are_not_changed():
    scene = scene_of(LEAF, ground=None)
    assert_reads(greeted(scene=scene), SHADED)
    assert len(scene.parts) == 1


def test_a_warning_is_not_repeated_at_every_step():
    canopy = greeted(scene=lc.Scene())
    steps = [Step(time=t, sensors=StepSensors(position=[0, 0, -t])) for t in (1, 2, 3)]
    with pytest.warns(lc.LightCanopyWarning, match="below the ground") as caught:
        list(map(canopy.send, steps))
    assert len(caught) == 1


def test_fixed_light_is_the_light_above():
    assert_reads(greeted(fixed=True), OPEN, vertices=LEAF.vertices, faces=LEAF.faces)


def test_the_time_and_the_seed_pick_the_rays():
    def far_red(time, seed=0):
        canopy = greeted(scene=scene_of(leaf_cloud(500)), seed=seed)
        return canopy.send(Step(time=time, sensors=BELOW)).value[0, 2]

    assert far_red(1) == far_red(1.0)
    assert len({far_red(0.1), far_red(0.2), far_red(0.1, seed=1)}) == 3


def test_the_schema_reads_the_smallest_conversation_as_json():
    lines = [
        '{"type":"hello","protocol":1,"name":"my-plant"}',
        '{"type":"step","time":0.1,"vertices":[[0,0,1],[1,0,1],[0,1,1]],"faces":[[0,1,2]],'
        '"sensors":{"position":[[0.2,0.2,0.9]],"normal":[[0,0,1]],"exponent":20}}',
        '{"type":"bye"}',
    ]
    canopy = lc.Canopy(SKY)
    replies = [canopy.send(msgspec.json.decode(line, type=Hello | Step | Bye)) for line in lines]
    welcome = b'{"type":"welcome","protocol":1,"bands":["blue","red","far_red"]}'
    assert msgspec.json.encode(replies[0]) == welcome
    assert replies[1].value[0, 0] < 0.05


def test_lights_are_changed_by_setting_them_or_by_a_step_that_holds_the_weathers():
    site = lc.Site(0, 0, timezone="UTC")
    weather = lc.Weather(site, [30.0], unit="mol/m2/day", time=["2023-03-15"])
    noon = len(weather) // 2
    canopy = greeted(fixed=True)
    canopy.lights = lc.Sun([1, 2, 3], elevation=40, azimuth=0)
    assert_reads(canopy, [1, 2, 3])
    assert_reads(canopy, [1, 2, 3])
    par = weather.direct[noon] + weather.diffuse[noon]
    assert_reads(canopy, [par, par, par / 1.15], lights=weather.lights(noon))
    assert [type(light) for light in canopy.lights] == [lc.Sun, lc.Sky]
    with pytest.raises(lc.InputError, match="Sky or a Sun"):
        canopy.lights = 500


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("encoding", [None, "json", "msgpack"])
def test_instances_shade_and_absorb_as_their_copies_would(fixed, encoding):
    def send(**pieces):
        step = Step(time=1, absorb=True, sensors=StepSensors(position=[[4.1, 0.1, 0.5]]), **pieces)
        return canopy.send(
            step if encoding is None else decode_request(encode(step, encoding), encoding)
        )

    canopy = greeted(fixed=fixed, total_rays=500)
    canopy.lights = lc.Sun(100, elevation=90, azimuth=0)
    at = np.array([np.eye(4), np.diag([2.0, 2, 1, 1])])
    at[1, 0, 3] = 4
    triangle = {"vertices": [(0, 0, 1), (1, 0, 1), (0, 1, 1)], "faces": [(0, 1, 2)]}
    aside = StepMesh(name="a", vertices=np.add(triangle["vertices"], 9), faces=[(0, 1, 2)])
    meshes = [aside, StepMesh(name="leaf", **triangle, material=1, at=at)]
    light = send(meshes=meshes, materials=[StepMaterial(reflectance=r) for r in (0, 0.25)])
    assert light.value[0, 0] == (100 if fixed else 0)
    np.testing.assert_allclose(light.absorbed.area, [0.5, 0.5 + 2])
    np.testing.assert_allclose(light.absorbed.value[:, 0], [100, 75], rtol=1e-6)
    light = send(meshes=[StepMesh(name="leaf", at=[(20, 0, 0)])])
    assert (light.value[0, 0], light.absorbed.area.tolist()) == (100, [0.5, 0.5])
    assert send(meshes=[StepMesh(name="leaf", at=[])]).absorbed.area.tolist() == [0.5, 0]
    assert "at has shape" in send(meshes=[StepMesh(name="leaf", at=[(1, 2)])]).message
