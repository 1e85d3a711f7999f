"""Several models in one canopy, with every order of arrival in the test's hands."""

import itertools

import numpy as np
import pytest

from lightcanopy.bridge.messages import Bye, Hello, Light, Step, StepLight, StepMesh, StepSensors
from support.canopies import leaf_cloud
from support.servers import OPEN, SHADED, roof, rounds_of

LOW = StepSensors(position=[[0, 0, 0.5]])


def joined(*names, **options):
    barrier = rounds_of(**options)
    for number, name in enumerate(names):
        barrier.receive(number, Hello(name=name))
    return barrier


def sky(irradiance):
    return [StepLight(type="sky", irradiance=irradiance)]


@pytest.mark.parametrize("names", ["abc", "aaa"])
def test_no_answer_depends_on_the_order_of_arrival(names):
    clouds = [leaf_cloud(40, leaf_area_index=1, seed=seed) for seed in range(3)]
    outcomes = []
    for order in itertools.permutations(range(3)):
        barrier, replies = rounds_of(quorum=3), {}
        for number, model in enumerate(order):
            assert not replies
            barrier.receive(number, Hello(name=names[model], total_rays=2000))
            mesh = {"vertices": clouds[model].vertices, "faces": clouds[model].faces}
            replies = barrier.receive(number, Step(time=1, **mesh, sensors=LOW, absorb=True))
        lights = [replies[order.index(model)] for model in range(3)]
        outcomes.append([[*light.value[0], *light.absorbed.value[0]] for light in lights])
    assert all(outcome == outcomes[0] for outcome in outcomes)
    assert len({row[-1] for row in outcomes[0]}) == 3


def test_each_model_gets_only_its_own_organs_under_the_others_shade():
    barrier = joined("upper", "lower")
    barrier.receive(1, Step(time=0, **roof(1), organ="leaf", absorb=True))
    replies = barrier.receive(0, Step(time=0, **roof(2), organ="leaf", absorb=True))
    assert [list(light.absorbed.organ) for light in replies.values()] == [["leaf"]] * 2
    # Blue has two leaves of r = 0.055 and t = 0.005 to bounce between.
    np.testing.assert_allclose(replies[1].absorbed.value[0, 0], 0.94 * 0.005 / (1 - 0.055**2), 0.01)
    np.testing.assert_allclose(replies[0].absorbed.value[0, 0], 0.94, 0.01)


def test_a_slow_models_geometry_appears_at_its_own_time():
    barrier, time, seen = joined("slow", "quick"), 0, []
    assert barrier.receive(0, Step(time=0.3, **roof(1))) == {}
    for _ in range(3):
        time += 0.1  # to 0.30000000000000004
        replies = barrier.receive(1, Step(time=time, sensors=LOW))
        seen.append((sorted(replies), replies[1].time, replies[1].value[0].round(9).tolist()))
    assert seen == [([1], 0.1, OPEN), ([1], 0.2, OPEN), ([0, 1], time, SHADED)]
    assert (barrier.receive(1, Step(time=0.4, sensors=LOW)), barrier.awaited) == ({}, [0])
    np.testing.assert_allclose(barrier.receive(0, Step(time=0.6, faces=[]))[1].value, [SHADED])


def test_bye_frees_those_that_wait():
    barrier = joined("leaving", "staying")
    barrier.receive(0, Step(time=0, **roof(1)))
    barrier.receive(1, Step(time=0))
    barrier.receive(1, Step(time=1, sensors=LOW))
    np.testing.assert_allclose(barrier.receive(0, Bye())[1].value, [OPEN])


def test_each_survivor_hears_of_a_loss_once_whether_or_not_it_was_waiting():
    barrier = joined("dying", "waiting", "working")
    barrier.receive(1, Step(time=0, **roof(1)))
    told = barrier.lose({0: "died"}) | barrier.receive(2, Step(time=0, **roof(1)))
    assert {number: error.lost for number, error in told.items()} == {1: ("dying",), 2: ("dying",)}
    assert barrier.receive(1, Step(time=0)) == {}
    np.testing.assert_allclose(barrier.receive(2, Step(time=0, sensors=LOW))[2].value, [OPEN])


def test_lights_are_shared_from_their_time_and_may_not_disagree():
    barrier = joined("weather", "plant")
    barrier.receive(0, Step(time=2, lights=sky(7)))
    assert barrier.receive(1, Step(time=1, sensors=LOW))[1].value[0, 0] == 1
    assert "'weather' sent" in barrier.receive(1, Step(time=2, lights=sky(8)))[1].message
    assert barrier.receive(1, Step(time=2, lights=sky(7.0), sensors=LOW))[1].value[0, 0] == 7
    barrier.receive(0, Step(time=3))
    assert barrier.receive(1, Step(time=3, sensors=LOW))[1].value[0, 0] == 7


def test_a_latecomer_cannot_step_into_the_past():
    barrier = joined("early")
    barrier.receive(0, Step(time=5))
    barrier.receive(1, Hello())
    assert "--clients" in barrier.receive(1, Step(time=0))[1].message
    assert barrier.receive(1, Step(time=5)) == {}


def test_plants_that_the_tile_cannot_hold_are_their_senders_error_alone():
    barrier = joined("careless", "careful", tile=(0, 0, 1, 1))
    barrier.receive(1, Step(time=0, sensors=LOW))
    replies = barrier.receive(0, Step(time=0, **roof(1)))
    assert (list(replies), "vertices: The tile" in replies[0].message) == ([0], True)
    np.testing.assert_allclose(barrier.receive(0, Step(time=0))[1].value, [OPEN])


def test_a_round_that_cannot_be_traced_changes_nothing(monkeypatch):
    barrier = joined("a", "b")
    with monkeypatch.context() as patch:
        patch.setenv("LIGHTCANOPY_BACKEND", "abacus")
        barrier.receive(0, Step(time=0, **roof(1), lights=sky(3)))
        replies = barrier.receive(1, Step(time=0, sensors=LOW))
    assert ["abacus" in error.message for error in replies.values()] == [True] * 2
    barrier.receive(0, Step(time=0))
    np.testing.assert_allclose(barrier.receive(1, Step(time=0, sensors=LOW))[1].value, [OPEN])


def vast(rows, dtype):
    """An array that takes no memory until somebody copies it."""
    return np.broadcast_to(np.zeros(3, dtype), (rows, 3))


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (Step(time=0, faces=vast(10**12, int)), "faces: 1,000,000,000,000 triangles"),
        (Step(time=0, meshes=[StepMesh(name="a", vertices=vast(10**12, float))]), "vertices: 1,0"),
        (Step(time=0, sensors=StepSensors(position=vast(10**12, float))), "sensors.position: 1,0"),
        (Step(time=0, sensors=StepSensors(position=vast(1001, float))), "1,001,000,000 rays"),
    ],
)
def test_what_is_over_a_limit_is_refused_before_it_is_copied(message, cause):
    barrier = rounds_of()
    assert "total_rays" in barrier.receive(0, Hello(total_rays=10**9 + 1))[0].message
    barrier.receive(0, Hello(rays=10**6))
    assert cause in barrier.receive(0, message)[0].message


def test_the_limits_count_what_is_kept_and_what_others_have():
    barrier = joined("a", "b", triangles=3, meshes=2, clients=2)
    assert "3 clients" in barrier.receive(2, Hello())[2].message
    one, two, three = ([StepMesh(name=name, **roof(1))] for name in "123")
    assert "3 meshes" in barrier.receive(0, Step(time=0, meshes=one + two + three))[0].message
    barrier.receive(0, Step(time=0, meshes=one + two))
    assert "4 triangles" in barrier.receive(1, Step(time=0, meshes=one + two))[1].message
    assert isinstance(barrier.receive(1, Step(time=0, meshes=one))[1], Light)
    assert "4 triangles" in barrier.receive(1, Step(time=1, meshes=two))[1].message
    assert barrier.receive(1, Step(time=1, meshes=one)) == {}
