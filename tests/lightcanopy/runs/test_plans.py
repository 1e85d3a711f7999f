"""Weather, layouts and clocks, which a plan works out before anything grows."""

from pathlib import Path

import msgspec
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import lightcanopy as lc
from lightcanopy.runs.repeating import repeating
from lightcanopy.runs.setup.plan import make_plan

ROOT = Path(__file__).parents[3]
EQUATOR = lc.Site(0, 0, timezone="UTC")
PAIR = [{"species": "clover", "plants": 4}, {"species": "clover", "name": "other", "plants": 12}]


def weather(temperature, first="2023-03-15"):
    time = pd.date_range(first, periods=len(temperature))
    radiation = np.full(len(time), 30.0)
    return lc.Weather(EQUATOR, radiation, unit="mol/m2/day", time=time, temperature=temperature)


def test_a_day_has_its_radiation_in_its_hours_of_daylight():
    plan = make_plan("clover", {"weather": weather([18.0] * 5), "until": 1})
    day = plan.days[0]
    assert day.length == pytest.approx(12, abs=0.01)
    sky, suns = plan.lights(0, 1)
    mean = sky.irradiance["par"] + suns.irradiance["par"]
    assert mean * day.length * 3600 / 1e6 == pytest.approx(30, rel=1e-3)
    assert max(suns.elevation) > 80
    assert suns.azimuth[0] == pytest.approx(92, abs=1)  # the sun's declination is -2°


def test_clover_follows_thermal_time_and_rests_in_frost():
    temperature = [9.0, 18.0, -5.0, -5.0, 4.5, 4.5, 30.0]
    plan = make_plan("clover", {"weather": weather(temperature), "until": 0.5})
    assert plan.calendars[0].day.tolist() == [0, 0, 1, 1, 5, 6]  # a step is 9 °C·day


def test_a_year_of_weather_repeats_and_a_shorter_record_ends():
    year = weather(np.linspace(10, 20, 365), "2023-01-01")
    plan = make_plan("clover", {"weather": year, "start": "2023-12-31", "until": 0.4})
    assert [day.date.isoformat() for day in plan.days] == ["2023-12-31", "2024-01-01", "2024-01-02"]
    assert plan.days[1].temperature == pytest.approx(10)
    with pytest.raises(lc.InputError, match=r"stop after 2023-03-19, which is time 1\b"):
        make_plan("clover", {"weather": weather([18.0] * 5), "until": 2})


def test_a_mixture_of_one_keeps_the_clock_of_days():
    plan = make_plan([PAIR[0] | {"sown": 1, "days_per_unit": 5}], {"until": 2})
    assert (plan.time_unit, plan.calendars[0].time.tolist()) == ("days", [1, 1.5, 2])


def test_a_step_that_ends_at_a_change_has_the_light_from_before():
    plan = make_plan("greenlab", {"until": 3, "light_changes": [{"time": 1, "scale": 0.1}]})
    assert [plan.lights(0, step)[0].irradiance["par"] for step in range(4)] == [500, 500, 50, 50]


@pytest.mark.parametrize(
    ("species", "first", "changes"),
    [
        ("greenlab", {}, {"density": 4}),
        ("greenlab", {}, {"preset": "maize"}),
        ("greenlab", {"density": 4, "until": 3}, {"parameters": {"e_par": 2}}),
        ("clover", {"until": 0.2}, {"weather": weather([18.0])}),
        ("clover", {"until": 0.2, "par": 90}, {"weather": weather([18.0])}),
        ("wheat", {"until": 3}, {"until": 9, "plants": 4}),
    ],
)
def test_a_run_repeated_with_changes_is_the_run_with_both(tmp_path, species, first, changes):
    stored = {"format": 1} | make_plan(species, first).settings
    (tmp_path / "run.toml").write_bytes(msgspec.toml.encode(stored))
    again = repeating(tmp_path, changes)
    again = make_plan(again.pop("species"), again)
    assert again.settings == make_plan(species, first | changes).settings


def test_the_settings_of_a_plan_give_that_plan():
    options = {"weather": weather([11.0, 17.0, 23.0]), "until": 2.5, "endless": True}
    options |= {"cutting": {"height": 0.1, "every": 1}, "light_changes": [{"time": 1, "scale": 2}]}
    settings = dict(make_plan(PAIR, options).settings)
    again = make_plan(settings.pop("species"), settings)
    assert again.settings.items() >= settings.items()
    assert again.cuts.tolist() == [1, 2]


def test_options_that_can_have_no_effect_or_are_in_centimetres_are_warned_of():
    with pytest.warns(lc.LightCanopyWarning, match="no neighbours"):
        make_plan("clover", {"density": 2000})
    scene = lc.Scene()
    scene.add(lc.example_plant())
    with pytest.warns(lc.LightCanopyWarning, match="centimetres"):
        lc.sense(scene, lc.Sensors([(5, 0, 10), (5, 0, 50)]), lc.Sky(1))


def test_an_endless_field_has_its_density_and_rows():
    options = {"plants": 50, "density": 250, "row_spacing": 0.2, "endless": True, "origin": (1, 2)}
    position, *_, (left, near, right, far) = make_plan("clover", options).layout
    assert (left, near, (right - left) * (far - near)) == (1, 2, pytest.approx(50 / 250))
    assert np.unique(position[:, 0]) == pytest.approx([1.1, 1.3])
    assert np.diff(np.unique(position[:, 1])) == pytest.approx(0.02)


def test_a_mixture_is_spread_evenly_or_has_whole_rows():
    def minority(pattern):
        layout = make_plan(PAIR, {"until": 1, "endless": True, "pattern": pattern}).layout
        assert np.bincount(layout.member).tolist() == [4, 12]
        return layout.position[layout.member == 0]

    assert pdist(minority("mixed")).min() > 0.14  # no two are side by side, 0.1 m apart
    assert np.ptp(minority("rows")[:, 0]) == 0


@pytest.mark.parametrize(
    ("species", "options", "message"),
    [
        (PAIR, {}, "needs until"),
        (PAIR, {"until": 1, "plants": 3}, "plants in the table of each"),
        (PAIR[:1] * 2, {"until": 1}, "there twice"),
        ([PAIR[0] | {"name": "=cmd"}], {}, "name is '=cmd'"),
        ([PAIR[0] | {"plant": 1}], {}, r"species\[0\].*Did you mean 'plants'"),
        ([PAIR[0], PAIR[1] | {"sown": 5}], {"until": 5}, "sown at 5"),
        ("clover", {"cutting": {"height": 0.1}}, "no time"),
        ("clover", {"cutting": {"height": 0.1, "first": 19}}, "No cut falls"),
        ("clover", {"cutting": {"height": 0, "first": 3, "last": 2}}, "before first"),
        ("clover", {"cutting": {"height": -1, "first": 1}}, "height is -1"),
        ("clover", {"light_changes": [{"time": 1}]}, "changes nothing"),
        ("clover", {"light_changes": [{"time": 20, "par": 1}]}, "from 0 to 19"),
        ("clover", {"light_changes": [{"time": 2, "r_fr": 0}]}, "r_fr is 0"),
        ("clover", {"start": "2023-01-01"}, "weather file"),
        ("clover", {"weather": {"days": ["2023-01-01 5 12"]}}, "2023-01-01 5 12"),
        ("clover", {"row_spacing": 150, "plants": 4}, "row_spacing in metres"),
        ("wheat", {"row_spacing": 15, "density": 250}, "0.27 mm apart"),
        ("clover", {"cutting": {"height": 3, "every": 4}}, "0.03 for 3 cm"),
        ("clover", {"light_changes": [{"time": 1, "scale": 30}]}, "Give a factor"),
        ("greenlab", {"parameters": {"e_par": 500}}, "e_par is 500. Give a number up to 50.$"),
        ("aster", {"parameters": {"form": "3D"}}, "form is '3D'. Choose from: .*diagram"),
        ("maize", {}, "greenlab with --preset maize"),
        (
            "rice",
            {"preset": ROOT / "plantmodels/wheat/cultivars/soissons.toml"},
            "of wheat, not of rice",
        ),
        ("rice", {"preset": ROOT / "examples/field.toml"}, "a scene file, not"),
        ("rice", {"preset": ROOT / "examples/cutting.toml"}, "lightcanopy run"),
        ("clover", {"preset": "huia"}, "none built in"),
    ],
)
def test_a_mistake_is_named(species, options, message):
    with pytest.raises(lc.InputError, match=message):
        make_plan(species, options)
