"""Bundles against formulas and against paths, and when they are chosen.

The validation cases also run with bundles, among the slow tests.
"""

import numba
import numpy as np
import pytest

import lightcanopy as lc
from lightcanopy.engine.tracing.totals import serial_factor
from lightcanopy.util import memory
from support.canopies import BLACK, SKY, leaf_cloud, scattered_sensors, scene_of, sheet
from support.stands import SUN_AND_SKY, absorbed_by, assert_agree, shares_of, two_faced

TILE = (-0.5, -0.5, 0.5, 0.5)


def canopy(leaves=2000, material=None, tile=TILE, **options):
    cloud = leaf_cloud(leaves)
    layers = (cloud.vertices[cloud.faces[:, 0], 2] * 10).astype(int).clip(2, 9)
    mesh = lc.Mesh(cloud.vertices, cloud.faces, organ=layers)
    options = {"ground": [0.1, 0.2, 0.4], "tile": tile, **options}
    return scene_of((mesh, material or two_faced("diffuse", "direct")), **options)


def bundled(scene, lights=SUN_AND_SKY, **options):
    return lc.absorb(scene, lights, **{"method": "bundles", "total_rays": 100_000, **options})


def test_black_leaves_under_a_sun_meet_beers_law():
    scene = scene_of((leaf_cloud(20_000), BLACK), ground=0, tile=TILE)
    balance = bundled(scene, lc.Sun(1, elevation=50, azimuth=70)).balance
    # One draw of so many leaves has gaps of its own, which differ by about 1%.
    assert balance.ground == pytest.approx(np.exp(-0.5 * 3 / np.sin(np.radians(50))), rel=0.04)


@pytest.mark.parametrize("tile", [TILE, None], ids=["endless", "open"])
def test_layers_and_triangles_agree_with_paths(tile):
    scene = canopy(tile=tile)
    ours = bundled(scene, total_rays=300_000)  # enough for 32 batches
    paths = lc.absorb(scene, SUN_AND_SKY, method="surfaces", total_rays=600_000)
    assert ours.method == "bundles"
    assert_agree(absorbed_by(ours, "organ"), absorbed_by(paths, "organ"))
    scores = (ours.absorbed - paths.absorbed) / np.hypot(ours.stderr, paths.stderr)
    assert 0.8 < np.sqrt(np.mean(scores**2)) < 1.2
    if tile:
        assert_agree(shares_of(ours.balance), shares_of(paths.balance))


def test_errors_match_the_spread_over_seeds():
    runs = [bundled(canopy(), seed=seed, total_rays=30_000) for seed in range(12)]
    spread = np.var([run.absorbed for run in runs], axis=0, ddof=1).mean(axis=0)
    reported = np.mean([run.stderr**2 for run in runs], axis=(0, 1))
    assert (np.sqrt(reported / spread) > 0.9).all()
    assert (np.sqrt(reported / spread) < 1.5).all()


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two cores")
def test_any_number_of_threads_gives_the_same_bits(monkeypatch):
    def everything(threads):
        monkeypatch.setattr("lightcanopy.engine.bundles.solver.threads_for", lambda *_: threads)
        light = bundled(canopy())
        read = lc.sense(canopy(), scattered_sensors(200), SUN_AND_SKY, method="bundles")
        return np.concatenate([light.absorbed, light.stderr, read.value, read.stderr])

    one = everything(1)
    for threads in (2, 5):
        np.testing.assert_array_equal(everything(threads), one)


def test_many_bands_are_those_of_one_band_at_a_time():
    reflectance = np.linspace(0.05, 0.45, 11)
    names = [f"b{index}" for index in range(11)]
    many = bundled(canopy(material=lc.Material(reflectance, 0.3), bands=names, ground=0.2), SKY)
    for band in (0, 5, 10):
        scene = canopy(material=lc.Material(reflectance[band], 0.3), bands=["b"], ground=0.2)
        one = lc.absorb(scene, SKY, method="lights", total_rays=100_000).balance
        ours = many.balance.canopy[[band]], many.balance.canopy_stderr[[band]]
        assert_agree(ours, (one.canopy, one.canopy_stderr))


def test_coincident_faces_share_the_light_of_one():
    cloud = leaf_cloud(1000)
    once = bundled(scene_of((cloud, BLACK), ground=0, tile=TILE), SKY).balance
    twice = bundled(scene_of((cloud, BLACK), (cloud, BLACK), ground=0, tile=TILE), SKY, seed=1)
    assert_agree(shares_of(once), shares_of(twice.balance))
    value, error = absorbed_by(twice, "part")
    assert_agree((value[0], error[0]), (value[1], error[1]))


def test_only_what_is_above_the_ground_is_lit():
    wall = lc.Mesh([(0, 0, -1), (1, 0, -1), (1, 0, 1), (0, 0, 1)], [(0, 1, 2), (0, 2, 3)])
    with pytest.warns(UserWarning, match="below the ground"):
        scene = scene_of((wall, BLACK), ground=0)
    # Each face of the upper half sees half of the sky.
    value, _ = absorbed_by(bundled(scene, SKY), "part")
    np.testing.assert_allclose(value, 0.5, rtol=1e-6)


def test_a_triangle_too_small_to_be_hit_gets_paths():
    scene = canopy(ground=0, material=BLACK)
    with pytest.warns(UserWarning, match="small for plants"):
        scene.add(sheet(2, 1e-4), BLACK)
    light = bundled(scene, SKY)
    np.testing.assert_allclose(light.absorbed[-2:], 1, rtol=1e-5)


def herb():
    """Its leaves begin inside its opaque stem."""
    plant, scene = lc.example_plant(), lc.Scene(bands=["nir"])
    for faces, material in (
        (plant.faces[plant.organ == "stem"], lc.Material(0.55)),
        (plant.faces[plant.organ != "stem"], lc.Material(0.45, 0.45, transmission="diffuse")),
    ):
        scene.add(lc.Mesh(plant.vertices, faces), material)
    return scene


def test_no_light_leaks_into_an_opaque_stem():
    ours, paths = (
        lc.absorb(herb(), SUN_AND_SKY, method=method, total_rays=400_000, seed=seed).by("part")
        for seed, method in enumerate(("bundles", "paths"))
    )
    assert ours["back_nir"][0] < 0.02 * ours["front_nir"][0]
    assert_agree(
        *(each[["absorbed_nir", "absorbed_nir_stderr"]].to_numpy().T for each in (ours, paths))
    )


def test_a_season_with_an_opaque_stem_is_left_to_paths_or_warned_of(monkeypatch):
    monkeypatch.setattr("lightcanopy.queries.seasons.queries._RAYS_PER_SOLUTION", 0.01)
    monkeypatch.setattr("lightcanopy.engine.bundles.choice._SPARSEST", 0)
    day = lc.Weather.clear_sky(lc.Site(48, 2, timezone="UTC"), "2024-05-01", "2024-05-01")
    options = {"by": "part", "spectrum": 1, "total_rays": 10_000}
    assert lc.absorb_season(herb(), day, **options).method == "paths"
    with pytest.raises(UserWarning, match="leak scattered light into opaque stems"):
        lc.absorb_season(herb(), day, method="bundles", **options)


def test_sensors_just_above_the_ground_see_its_sunflecks():
    spots = np.random.default_rng(0).uniform((-0.5, -0.5, 1e-4), (0.5, 0.5, 2e-4), (200, 3))
    scene = canopy(material=BLACK, ground=0.4)
    down, sun = lc.Sensors(spots, normal=(0, 0, -1), area=0), lc.Sun(1, elevation=80, azimuth=0)
    seen = lc.sense(scene, down, sun, method="bundles").value[:, 0]
    beam = lc.sense(scene, lc.Sensors(spots, area=0), sun).value[:, 0]
    assert np.mean(np.abs(seen - 0.4 * beam) < 0.05) > 0.9


def test_a_target_is_met():
    light = bundled(canopy(), target_error=0.004, target_by="organ", total_rays=None)
    value, error = absorbed_by(light, "organ")
    assert light.method == "bundles"
    assert (error <= 0.004 * value).all()
    paths = lc.absorb(canopy(), SUN_AND_SKY, method="both", total_rays=500_000)
    assert_agree((value, error), absorbed_by(paths, "organ"))
    assert_agree(shares_of(light.balance), shares_of(paths.balance))


@pytest.mark.parametrize("tile", [TILE, None], ids=["endless", "open"])
def test_sensors_agree_with_paths(tile):
    scene, sensors = canopy(tile=tile), scattered_sensors(300)
    ours = lc.sense(scene, sensors, SUN_AND_SKY, rays=64, method="bundles")
    paths = lc.sense(scene, sensors, SUN_AND_SKY, rays=256)
    assert (ours.method, paths.method) == ("bundles", "paths")
    # Errors from eight batches follow Student's t, which is beyond 4 once in 200 times.
    scores = (ours.value - paths.value) / np.hypot(ours.stderr, paths.stderr)
    assert np.mean(np.abs(scores) > 4) < 0.02
    assert 0.8 < np.sqrt(np.mean(scores**2)) < 1.3
    assert ours.value.mean() == pytest.approx(paths.value.mean(), rel=0.01)


def test_a_season_agrees_with_paths():
    weather = lc.Weather.clear_sky(lc.Site(48.85, 1.95, timezone="UTC"), "2024-05-01", "2024-05-02")
    ours, paths = (
        lc.absorb_season(canopy(600), weather, by="organ", total_rays=400_000, method=method)
        for method in ("bundles", "surfaces")
    )
    assert (ours.method, paths.method) == ("bundles", "paths")
    assert_agree((ours.daily[0], ours.daily_stderr[0]), (paths.daily[0], paths.daily_stderr[0]))


def test_the_viewer_agrees_with_paths():
    scene = canopy(material=lc.Material(0.2, 0.1), bands=["par"], ground=0.2)
    (shown,) = lc.view(scene, SUN_AND_SKY, rays=128)._content.snapshots
    paths = lc.absorb(scene, SUN_AND_SKY, method="surfaces", total_rays=128 * 2 * 2000)
    (value, error), rows = shown.light["absorbed_par"], shown.names["face"]
    scores = (value - paths.absorbed[rows, 0]) / np.hypot(error, paths.stderr[rows, 0])
    assert 0.8 < np.sqrt(np.mean(scores**2)) < 1.2
    assert value.mean() == pytest.approx(paths.absorbed.mean(), rel=0.01)
    assert np.median(error) < np.median(paths.stderr) / 1.5


@pytest.mark.parametrize(
    ("scene", "lights", "rays", "method"),
    [
        (canopy(), SKY, 200_000, "bundles"),
        (canopy(tile=None), SKY, 200_000, "bundles"),
        (canopy(), SKY, 20_000, "both"),
        (canopy(100), SKY, 200_000, "both"),
        (canopy(tile=(-20, -20, 20, 20)), SKY, 200_000, "both"),
        (canopy(tile=None), lc.Sun(1, elevation=3, azimuth=0), 140_000, "surfaces"),
        (canopy(material=lc.Material(0.5)), SKY, 140_000, "both"),
    ],
    ids=["canopy", "open plot", "few rays", "few triangles", "sparse", "low sun", "opaque"],
)
def test_auto_takes_bundles_only_where_they_pay(scene, lights, rays, method):
    assert lc.absorb(scene, lights, total_rays=rays, backend="cpu").method == method


@pytest.mark.parametrize(("sensors", "method"), [(50, "paths"), (2000, "bundles")])
def test_auto_reads_only_many_sensors_with_bundles(sensors, method):
    read = lc.sense(canopy(), scattered_sensors(sensors), SKY, method="auto", backend="cpu")
    assert read.method == method


def test_what_bundles_cannot_do_is_said(monkeypatch):
    with pytest.raises(lc.InputError, match="cannot be used with backend='embree'"):
        bundled(canopy(), backend="embree")
    with pytest.warns(UserWarning, match="too wide for its height"):
        assert bundled(scene_of(leaf_cloud(50), sheet(0.1)), total_rays=99).method == "surfaces"
    with pytest.warns(UserWarning, match="far slower than paths"):
        lc.sense(canopy(), scattered_sensors(1), SKY, method="bundles")
    with pytest.warns(UserWarning, match="blur sunflecks"):
        lc.sense(canopy(), scattered_sensors(5), SUN_AND_SKY, rays=100, method="bundles")
    monkeypatch.setattr(memory, "usable", lambda: 10**9)
    field = lc.Scene()
    field.add(leaf_cloud(2000), at=np.arange(3000.0).reshape(-1, 3) * (1, 1, 0))
    with pytest.raises(lc.InputError, match="2,000,000 triangles in 3 bands for bundles"):
        bundled(field)


@pytest.mark.parametrize("correlation", [0, 0.3, 0.6])
def test_serial_correlation_widens_the_error_of_a_mean_as_it_should(correlation):
    series = np.random.default_rng(0).normal(size=(4000, 16, 1))
    for batch in range(1, 16):
        series[:, batch] *= np.sqrt(1 - correlation**2)
        series[:, batch] += correlation * series[:, batch - 1]
    naive = series.var(axis=1, ddof=1).mean() / 16
    # The variance of 4,000 means is known to 2.2%.
    assert naive * serial_factor(series) == pytest.approx(series.mean(axis=1).var(), rel=0.1)


def test_the_commands_take_a_method(command, tmp_path):
    for name in ("absorb", "sense"):
        assert "bundles" in command(name, "example", "--method", "fastest", code=2).stderr
    command("absorb", "example", "--method", "bundles", "--out", tmp_path / "light.csv")
    assert "absorbed_par" in (tmp_path / "light.csv").read_text()
