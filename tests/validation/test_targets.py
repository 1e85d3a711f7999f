"""A target error is met, by the reported error and by the true one."""

import numpy as np
import pytest

import lightcanopy as lc
from support.canopies import BLACK, SKY, disc, scattered_sensors, scene_of, sheet
from support.stands import METHODS, SUN_AND_SKY, absorbed_by, assert_agree, stand

SQUARE = (-0.5, -0.5, 0.5, 0.5)


def test_sensors_meet_it_and_stop_soon_after():
    sensors = scattered_sensors(20)
    light = lc.sense(stand(lc.CLOVER_LEAF), sensors, SUN_AND_SKY, target_error=0.05)
    share = (light.stderr / np.maximum(light.value, 0.01)).max(axis=1)
    assert share.max() <= 0.05
    assert np.median(share) > 0.025


def test_stopping_early_brings_no_bias_that_matters():
    """A disc hides all but cos² of its half-angle, a tenth of the sky. The sensors are copies."""
    sensors = lc.Sensors(np.zeros((1000, 3)), area=0)
    light = lc.sense(scene_of((disc(1, 3), BLACK), ground=0), sensors, SKY, target_error=0.1)
    miss = light.par / 0.1 - 1
    assert np.sqrt(np.mean(miss**2)) < 0.1
    assert abs(miss.mean()) < 0.025


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("by", "target"), [("triangle", 0.1), ("organ", 0.015)])
def test_absorbed_light_meets_it(method, by, target):
    scene = stand(lc.CLOVER_LEAF)
    light = lc.absorb(scene, SUN_AND_SKY, method=method, target_error=target, target_by=by)
    value, error = absorbed_by(light, by)
    assert target / 2 < (error / np.maximum(value, 0.01)).max() <= target
    fixed = lc.absorb(scene, SUN_AND_SKY, total_rays=20_000, seed=1)
    assert_agree((value, error), absorbed_by(fixed, by), 0.15)


def test_a_huge_scene_meets_it_by_plant(totals_only):
    light = lc.absorb(stand(lc.CLOVER_LEAF), SUN_AND_SKY, target_error=0.02)
    value, error = absorbed_by(light, "plant")
    assert (error <= 0.02 * value).all()


@pytest.mark.parametrize("method", ["surfaces", "both"])
def test_a_tiny_shaded_organ_meets_it(method):
    """It gets what a sheet overhead diffuses, and what then bounces between sheet and ground."""
    leaf = lc.Material(0.3, 0.1, transmission="diffuse")
    scene = scene_of((sheet(1, 0.5), leaf), (sheet(0.5, 0.001), BLACK), ground=0.4, tile=SQUARE)
    light = lc.absorb(scene, SUN_AND_SKY, method=method, target_error=0.01, target_by="part")
    value, error = absorbed_by(light, "part")
    assert (error <= 0.01 * value).all()
    assert_agree((value[1], error[1]), (1.4 * 0.1 / (1 - 0.3 * 0.4), 0))
    assert light.total_rays < 200_000


def test_darkness_meets_it():
    scene = scene_of((sheet(1, 0.5), BLACK), sheet(0.5, 0.1), tile=SQUARE)
    assert (lc.absorb(scene, SKY, target_error=0.1).absorbed[2:] == 0).all()
    assert (lc.sense(scene, lc.Sensors([0, 0, 0.1]), SKY, target_error=0.1).value == 0).all()


def test_a_limit_that_is_too_low_is_kept_and_reported():
    with pytest.warns(lc.LightCanopyWarning, match="60 of 60 triangles did not reach"):
        assert lc.absorb(stand(), SKY, target_error=0.001, total_rays=3000).total_rays <= 3000
    with pytest.warns(lc.LightCanopyWarning, match="3 of 3 sensors did not reach"):
        light = lc.sense(stand(), scattered_sensors(3), SKY, target_error=0.001, rays=300)
    assert light.rays == 300
