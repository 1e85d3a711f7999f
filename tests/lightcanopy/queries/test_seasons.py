import io
import pickle

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc
from support.stands import stand

SITE = lc.Site(48.85, 1.95, timezone="Europe/Paris")
SENSORS = lc.Sensors([[0, 0, 2], [0.1, 0.1, 0.1]], id=["above", "within"])


@pytest.fixture(scope="module")
def spring():
    """The clocks go forward on the second of these days."""
    return lc.Weather.clear_sky(SITE, "2024-03-30", "2024-03-31")


def test_days_follow_the_clock(spring):
    season = lc.sense_season(stand(), SENSORS, spring, rays=100)
    assert list(season.days.strftime("%d")) == ["30", "31"]
    assert list(season.hours) == [24, 23]
    np.testing.assert_allclose(season.daily[1], season.value[24:].sum(axis=0) * 0.0036, rtol=1e-5)


def test_tables_have_a_row_for_each_period_and_place(spring):
    season = pickle.loads(pickle.dumps(lc.sense_season(stand(), SENSORS, spring, rays=100)))
    hourly, daily = season.to_frame().set_index(["time", "id"]), season.to_frame(daily=True)
    noon = hourly.loc[(spring.time[12], "within")]
    assert (noon.par, noon.r_fr) == (season.par[12, 1], season.r_fr[12, 1])
    assert noon.red_stderr == season.stderr[12, 1, 1] > 0
    assert list(daily.id) == ["above", "within"] * 2
    assert list(daily.far_red) == list(season.daily[:, :, 2].ravel())


def test_the_spectrum_multiplies_par(spring):
    season = lc.sense_season(
        lc.Scene(bands=["nir"]), SENSORS, spring, rays=8, spectrum=0.25, sky="uniform"
    )
    np.testing.assert_allclose(
        season.value[:, 0, 0], (spring.direct + spring.diffuse) / 4, rtol=1e-5
    )
    np.testing.assert_allclose(lc.sense_season(lc.Scene(), SENSORS, spring, rays=8).r_fr[12], 1.15)


def test_polar_night_no_sensors_and_no_plants_give_no_light(spring):
    night = lc.Weather.clear_sky(lc.Site(80, 15, timezone=1), "2024-12-20", "2024-12-21")
    assert not lc.sense_season(stand(), SENSORS, night, rays=10).daily.any()
    assert not lc.absorb_season(stand(), night, total_rays=10).stderr.any()
    assert lc.sense_season(stand(), lc.Sensors([]), spring).stderr.shape == (47, 0, 3)
    assert lc.absorb_season(lc.Scene(), spring).to_frame(daily=True).empty


def test_any_number_of_threads_gives_the_same_bits(monkeypatch, spring):
    results = []
    for threads in (1, 3):
        monkeypatch.setattr("lightcanopy_kernels.runtime.threads.thread_count", lambda n=threads: n)
        seasons = (
            lc.sense_season(stand(), SENSORS, spring, rays=20_000),
            lc.absorb_season(stand(), spring, by=["plant", "organ"], total_rays=20_000),
        )
        results.append(np.hstack([np.hstack([each.value, each.stderr]) for each in seasons]))
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize(
    ("message", "options"),
    [
        ("sky is 'perz'. Did you mean 'perez'", {"sky": "perz"}),
        ("sun_step is -1", {"sun_step": -1}),
        ("spectrum has 2 values", {"spectrum": [1, 2]}),
        ("rays is 0", {"rays": 0}),
        ("weather must be a Weather", {"weather": "amsterdam.epw"}),
        ("200,000 sensors needs 9 GiB", {"sensors": lc.Sensors(np.zeros((200_000, 3)))}),
    ],
)
def test_mistakes_are_named(spring, message, options):
    with pytest.raises(lc.InputError, match=message):
        lc.sense_season(lc.Scene(), **{"sensors": SENSORS, "weather": spring, **options})


def test_too_few_rays_for_the_groups_warns(spring):
    with pytest.warns(lc.LightCanopyWarning, match="too few shadow rays"):
        lc.absorb_season(stand(), spring, by="triangle", total_rays=100)


FIELD = """
tile = [0, 0, 0.4, 0.4]
[[meshes]]
example = "plant"
[site]
latitude = 48.85
longitude = 1.95
timezone = "Europe/Paris"
[weather]
first_date = 2024-03-30
last_date = "2024-04-02"
"""


def test_the_command_gives_the_days_of_a_scene_file(command, tmp_path, spring):
    (tmp_path / "field.toml").write_text(FIELD)
    options = ["--by", "plant", "--total-rays", "1e3", "--last-date", "2024-03-31"]
    table = pd.read_csv(io.StringIO(command("season", tmp_path / "field.toml", *options).stdout))
    scene = lc.read_scene(tmp_path / "field.toml").scene
    season = lc.absorb_season(scene, spring, by="plant", total_rays=1000)
    assert list(table.date) == ["2024-03-30", "2024-03-31"]
    np.testing.assert_allclose(table.par, season.daily_par[:, 0], rtol=1e-6)


def test_the_command_reads_a_weather_file(command, tmp_path):
    (tmp_path / "days.csv").write_text("date,radiation\n2024-06-01,20\n2024-06-02,10\n")
    site = ["--site", "48.85,1.95", "--timezone", "UTC+01:00", "--set", "unit=MJ/m2/day"]
    options = [
        "--weather",
        tmp_path / "days.csv",
        *site,
        "--hourly",
        "--rays",
        80,
        "--sky",
        "uniform",
    ]
    table = pd.read_csv(io.StringIO(command("season", "example", *options).stdout))
    assert table.time[0] == "2024-06-01 00:00:00+01:00"
    assert table.par[table.id == "70cm"].sum() * 3600e-6 == pytest.approx(30 * 2.04, rel=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("latitude", "lattitude", r"\[site\].*'latitude'"),
        ("[weather]", "[weather]\nunit = 'W/m2'", "unit is for reading a file"),
        ("first_date = 2024-03-30", "", "Give a file"),
        ('timezone = "Europe/Paris"', "", "timezone"),
    ],
)
def test_mistakes_in_a_scene_file_are_named(tmp_path, old, new, message):
    (tmp_path / "field.toml").write_text(FIELD.replace(old, new))
    with pytest.raises(lc.InputError, match=message):
        lc.read_scene(tmp_path / "field.toml")
