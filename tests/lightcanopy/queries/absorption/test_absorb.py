"""How `absorb` behaves: repeatably, after edits, and with nothing to do."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc
from lightcanopy.queries.absorption import setting
from support.canopies import BLACK, SKY, scattered_sensors, scene_of, sheet, soup
from support.stands import METHODS, POSES, SUN_AND_SKY, TILE, mixture, plant, shares_of, stand

SENSORS = scattered_sensors(30)


def everything(scene, **options):
    light = lc.absorb(scene, SUN_AND_SKY, **{"total_rays": 1000, **options})
    sensed = lc.sense(scene, SENSORS, SUN_AND_SKY)
    arrays = [light.front, light.back, light.absorbed, light.stderr, sensed.value, sensed.stderr]
    return np.concatenate([*arrays, *(shares_of(light.balance) if scene.tile else [])])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("target", [None, 0.04])
def test_any_number_of_threads_gives_the_same_bits(monkeypatch, true_instances, method, target):
    options = {"target_error": target, "target_by": "organ", "total_rays": None}
    options = options if target else {"total_rays": 10_000}
    results = []
    for threads in (1, 3):
        for module in ("lightcanopy_kernels.runtime.threads", "lightcanopy.engine.backends.cpu"):
            monkeypatch.setattr(f"{module}.thread_count", lambda threads=threads: threads)
        results.append(everything(mixture(), method=method, **options))
    np.testing.assert_array_equal(*results)


EDITS = {
    "other places": lambda scene: setattr(scene.parts[0], "at", POSES[::-1]),
    "no places": lambda scene: setattr(scene.parts[0], "at", []),
    "as it stands": lambda scene: setattr(scene.parts[0], "at", None),
    "another tile": lambda scene: setattr(scene, "tile", (0, 0, 2, 1)),
    "no tile": lambda scene: setattr(scene, "tile", None),
    "another mesh": lambda scene: setattr(scene.parts[0], "mesh", plant(seed=9)),
    "another material": lambda scene: setattr(scene.parts[0], "material", lc.CLOVER_LEAF),
    "another ground": lambda scene: setattr(scene, "ground", None),
    "moved vertices": lambda scene: scene.parts[0].mesh.vertices.__imul__(1.2),
    "a part less": lambda scene: scene.remove(scene.parts[1]),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_is_seen(true_instances, edit):
    used, fresh = mixture(), mixture()
    before = everything(used)
    EDITS[edit](used)
    EDITS[edit](fresh)
    after = everything(used)
    np.testing.assert_array_equal(after, everything(fresh))
    assert not np.array_equal(before, after)


def test_places_cannot_change_unseen():
    at = POSES.copy()
    part = lc.Scene().add(plant(), at=at)
    at[:, 0, 3] += 1
    np.testing.assert_array_equal(part.at, POSES)
    with pytest.raises(ValueError, match="read-only"):
        part.at[0, 0, 3] = 1


@pytest.mark.parametrize("edit", EDITS)
def test_a_result_that_traces_later_keeps_the_scene_as_it_was(totals_only, edit):
    scene = mixture()
    early, late = (lc.absorb(scene, SKY, total_rays=500) for _ in range(2))
    expected = early.by("organ")
    EDITS[edit](scene)
    everything(scene, total_rays=10)
    pd.testing.assert_frame_equal(late.by("organ"), expected)


@pytest.mark.parametrize("huge", [False, True])
def test_a_result_can_be_pickled(request, huge):
    if huge:
        request.getfixturevalue("totals_only")
    light = lc.absorb(mixture(), SUN_AND_SKY, total_rays=1000)
    twin = pickle.loads(pickle.dumps(light))
    pd.testing.assert_frame_equal(twin.by("organ"), light.by("organ"))
    np.testing.assert_array_equal(twin.absorbed, light.absorbed)
    np.testing.assert_array_equal(shares_of(twin.balance), shares_of(light.balance))


def test_a_scene_and_its_lights_can_be_pickled_or_copied():
    scene = mixture()
    for twin in (pickle.loads(pickle.dumps(scene)), copy.copy(scene), copy.deepcopy(scene)):
        np.testing.assert_array_equal(everything(twin), everything(scene))
    lights = [*SUN_AND_SKY, lc.Sky.from_directions(1, elevation=[30, 60], azimuth=0)]
    values = [
        lc.sense(scene, SENSORS, each).value
        for each in (lights, pickle.loads(pickle.dumps(lights)))
    ]
    np.testing.assert_array_equal(*values)


def nothing(kind, tile):
    scene = lc.Scene(tile=tile)
    if kind == "no faces":
        scene.add(lc.Mesh([], []), at=POSES)
    elif kind == "no places":
        scene.add(plant(), at=[])
    elif kind == "no area":
        scene.add(soup(np.ones((9, 3))), at=POSES)
    return scene


@pytest.mark.parametrize("kind", ["no parts", "no faces", "no places", "no area"])
@pytest.mark.parametrize("method", [None, *METHODS])
@pytest.mark.parametrize("target", [None, 0.1])
def test_a_scene_with_nothing_to_absorb(true_instances, kind, method, target):
    scene = nothing(kind, TILE if method else None)
    light = lc.absorb(scene, SKY, method=method or "auto", target_error=target, total_rays=500)
    assert light.absorbed.shape == light.stderr.shape == (15 * (kind == "no area"), 3)
    assert not np.any([light.absorbed, light.stderr])
    assert len(light.to_frame()) == len(light.area)
    for key in ("organ", "plant", "material"):
        assert light.by(key)["total_par"].sum() == 0
    if method:
        np.testing.assert_allclose(shares_of(light.balance)[0][:, 0], [0, 0.8, 0.2])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("target", [None, 0.2])
@pytest.mark.parametrize("lights", [[], lc.Sky(0), lc.Sun([0, 1, 0], elevation=30, azimuth=0)])
def test_a_band_without_light_is_zero(method, target, lights):
    rays = None if target else 500
    by = "part" if target else None
    light = lc.absorb(
        stand(), lights, method=method, target_error=target, target_by=by, total_rays=rays
    )
    assert not np.any([light.absorbed[:, 0], light.stderr[:, 0]])
    assert not np.any(np.array(shares_of(light.balance))[..., 0])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rays", [1, 2, 3, 33])
def test_very_few_rays_give_finite_light(method, rays):
    light = lc.absorb(stand(), SUN_AND_SKY, method=method, total_rays=rays)
    assert np.isfinite([light.absorbed, light.stderr]).all()
    np.testing.assert_allclose(shares_of(light.balance)[0].sum(axis=0), 1)


def test_a_billion_triangles_need_no_rows():
    scene, places = lc.Scene(), np.random.default_rng(0).uniform(0, (99, 99, 0), (20_000, 3))
    scene.add(plant(50_000), at=places)
    light = lc.absorb(scene, SKY, total_rays=5000)
    assert light.by("organ")["area"].sum() == pytest.approx(20_000 * 0.3)


def test_the_default_method_suits_the_scene():
    assert lc.absorb(stand(), SKY, total_rays=9).method == "both"
    assert lc.absorb(scene_of(plant()), SKY, total_rays=9).method == "surfaces"


def test_rounds_from_the_lights_grow_though_only_a_small_organ_is_left(monkeypatch):
    """Forward paths cannot be aimed at it, and each round costs a pass over all the rows."""
    rounds, trace = [], setting.forward_totals
    monkeypatch.setattr(
        setting, "forward_totals", lambda *a, **k: rounds.append(1) or trace(*a, **k)
    )
    scene = scene_of((sheet(1, 0.02), BLACK), ground=0, tile=TILE)
    light = lc.absorb(scene, SKY, method="lights", target_error=0.05, target_by="part")
    assert light.total_rays > 150_000
    assert len(rounds) < 13
