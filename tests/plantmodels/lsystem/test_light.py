"""Sensor modules, through the bridge."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import lightcanopy as lc
from lightcanopy.bridge.messages import Light, Step
from plantmodels.lsystem import Absorber, Elevation, LSystem, Move, Sensor, Stand, Surface
from support.canopies import sheet

ROOT = Path(__file__).parents[3]


class Eye(Sensor):
    every: int = 1
    nir: float = np.nan


class Recorder:
    """A connection that notes the steps that pass through it."""

    def __init__(self, canopy):
        self.canopy, self.steps = canopy, []

    def send(self, message):
        self.steps += [message] * isinstance(message, Step)
        return self.canopy.send(message)


def system(*axiom, **options):
    model = LSystem(**options)
    model.axiom(lambda seed: axiom)
    return model


def test_a_sensor_reads_the_shade_of_its_own_plant():
    model = system(
        Move(1), Eye(), Move(0.01), [Elevation(0), Move(-500), Surface(1e3, 1e3)], Move(1), Eye()
    )
    sky = lc.Sky(lc.daylight(500, 1.25))
    eye = Stand(model, light=lc.Canopy(sky, scene=lc.Scene(ground=None))).modules(Eye)
    np.testing.assert_allclose(
        [eye.blue, eye.red, eye.far_red, eye.par, eye.r_fr, eye.z],
        [[2.5, 500], [10, 500], [162, 400], [2.5, 500], [10 / 162, 1.25], [1, 2.01]],
    )


def test_a_sensor_receives_any_band_that_it_has_a_parameter_for():
    canopy = lc.Canopy(
        lc.Sky([3, 7]), scene=lc.Scene(bands=["par", "nir"]), material=lc.Material(0)
    )
    eye = Stand(system(Eye()), light=canopy).modules(Eye)
    assert (eye.par[0], eye.nir[0]) == (3, 7)
    with pytest.raises(lc.InputError, match="no band that gives r_fr"):
        _ = eye.r_fr


def test_r_fr_is_0_in_the_dark():
    scene = lc.Scene()
    scene.add(sheet(1), lc.Material(0))
    assert Stand(system(Eye()), light=lc.Canopy(lc.Sky(1), scene=scene)).modules(Eye).r_fr == 0


def test_only_due_sensors_travel_and_the_others_keep_their_reading():
    model = system(Eye(2), Eye(3), dt=0.5)
    model.due(Eye)(lambda eye: round(2 * eye.time) % eye.every == 0)
    light = Recorder(lc.Canopy(lc.Sky(1)))
    stand = Stand(model, light=light)
    stand.step(3)
    eye = stand.modules(Eye)
    sent = [[] if step.sensors is None else list(step.sensors.key) for step in light.steps]
    assert sent == [list(eye.key), [], [eye.key[0]], [eye.key[1]]]
    assert [step.time for step in light.steps] == [0, 0.5, 1, 1.5]
    assert (list(eye.fresh), list(eye.par)) == ([False, True], [1, 1])


def test_a_refused_step_is_an_error_and_a_closed_stand_frees_the_light():
    canopy = lc.Canopy(lc.Sky(1))
    with pytest.raises(lc.InputError, match=r"refused.*exponent"):
        Stand(system(Eye(exponent=-1)), light=canopy)
    Stand(system(Eye()), light=canopy).close()
    assert Stand(system(Eye()), light=canopy).modules(Eye).par == 1


def test_an_answer_of_the_wrong_size_is_not_spread_over_the_sensors():
    class Terse(Recorder):
        def send(self, message):
            reply = super().send(message)
            return Light(time=0, value=[[1, 1, 1]], stderr=0) if self.steps else reply

    with pytest.raises(lc.InputError, match=r"shape \(1, 3\)"):
        Stand(system(Eye(), Eye()), light=Terse(lc.Canopy(lc.Sky(1))))


class Square(Surface):
    outline = ((0, 0.5), (1, 0.5))


class Blade(Absorber):
    side: float
    absorbed_far_red: float = np.nan


def blades(*axiom):
    model = system(*axiom)
    model.draw(Blade, when=lambda b: b.side > 0)(
        lambda b: ([Elevation(0), Square(b.side, b.side)],)
    )
    return model


def test_an_absorber_gets_what_its_own_drawing_absorbs():
    model = blades(
        Move(1), Blade(2), Blade(0), Elevation(0), Move(9), Square(1, 1), Move(9), Blade(1)
    )
    model.rule(Blade)(lambda b: b.but(side=b.side / 2))
    canopy = lc.Canopy(lc.Sky([100, 1, 10]), scene=lc.Scene(ground=None), total_rays=1000)
    stand = Stand(model, light=canopy)
    stand.step()
    got = stand.modules(Blade)
    np.testing.assert_allclose(
        [got.drawn_area, got.absorbed_par, got.absorbed_far_red],
        [[1, 0, 0.25], [94, 0, 94], [1.69, 0, 1.69]],
    )


def test_absorbed_light_is_asked_for_only_when_due_and_outlasts_a_change_of_shape():
    model = blades(Move(1), Blade(1))
    model.due(Blade)(lambda b: b.time % 2 == 0)
    model.rule(Blade)(lambda b: (b.but(), Move(1), Blade(1)))
    light = Recorder(lc.Canopy(lc.Sky(1), fixed=True))
    stand = Stand(model, light=light)
    stand.step()
    np.testing.assert_allclose(stand.modules(Blade).absorbed_par, [0.94, np.nan])
    stand.step()
    np.testing.assert_allclose(stand.modules(Blade).absorbed_par, [0.94] * 4)
    assert [step.absorb for step in light.steps] == [True, False, True]


def test_an_absorber_needs_a_light_with_par():
    with pytest.raises(lc.InputError, match="Blade is an Absorber"):
        Stand(blades(Blade(1)))
    canopy = lc.Canopy(lc.Sky(1), scene=lc.Scene(bands=["far_red"]), fixed=True)
    with pytest.raises(lc.InputError, match="no band that gives absorbed_par"):
        _ = Stand(blades(Blade(1)), light=canopy).modules(Blade).absorbed_par


def test_the_tutorial_is_the_example_and_its_vine_finds_the_light():
    example = ROOT / "examples/light_seeker.py"
    blocks = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/tutorials/coupled-run.md").read_text("utf-8"), re.S
    )
    code = [line for line in example.read_text("utf-8").splitlines()[1:] if line]
    assert [line for line in "".join(blocks).splitlines() if line] == code
    names = runpy.run_path(str(example))
    assert (names["stand"].modules(names["Eye"]).x > 0.3).all()

    blind = Stand(names["vine"], light=lc.Canopy(lc.Sky(500), fixed=True), azimuth=320)
    blind.step(25)
    assert (blind.modules(names["Eye"]).x < 0).all()
