"""Under OVERHEAD, each square lets 0.2 of the PAR through, so every chart's values are known."""

import html

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc
from lightcanopy.charts.time_series import plot_run
from support.exhibits import FILTER, HOSTILE, OVERHEAD, filters, mixed_run, square

STACK = filters(square(0, 0, 1, organ=HOSTILE), square(0, 0, 2, organ="roof"))


def read(x, y, z):
    places = np.stack(np.meshgrid(x, y, z), axis=-1).reshape(-1, 3)
    return lc.sense(STACK, lc.Sensors(places), OVERHEAD, rays=4)


def legend_of(panel):
    panel.figure.canvas.draw()  # as mathematics, a hostile label would not parse
    return [text.get_text() for text in panel.get_legend().get_texts()]


def test_a_column_of_sensors_is_a_profile():
    panel = read(0.5, 0.3, [2.5, 0.5, 1.5]).plot()
    expected = [(16, 0.5), (80, 1.5), (400, 2.5)]
    np.testing.assert_allclose(panel.lines[0].get_xydata().astype(float), expected, rtol=1e-5)


def test_a_plane_of_sensors_is_a_map_and_a_block_has_both():
    block = read([0.2, 0.7, 1.2, 1.7], [-0.5, 0.1, 0.6], [0.5, 1.5])
    for light, options in (
        (read([0.2, 0.7, 1.2, 1.7], [-0.5, 0.1, 0.6], 1.5), {}),
        (block, {"height": 1.4}),
    ):
        cells = light.plot("r_fr", **options).collections[0].get_array()
        np.testing.assert_allclose(cells, [[1.25] * 4, *[[0.25, 0.25, 1.25, 1.25]] * 2], rtol=1e-5)
    means = [(4 * shade + 8 * 400) / 12 for shade in (16, 80)]
    np.testing.assert_allclose(block.plot().lines[-1].get_xdata(), means, rtol=1e-5)
    with pytest.raises(lc.InputError, match="height="):
        block.plot(kind="map")


def test_a_line_of_sensors_is_a_transect_and_one_place_has_names():
    panel = read(0.5, [1.5, 0.3], 1.5).plot()
    assert panel.get_xlabel() == "North, m"
    np.testing.assert_allclose(panel.lines[0].get_ydata().astype(float), [80, 400], rtol=1e-5)
    light = lc.sense(STACK, lc.Sensors([0.5, 0.3, 3], id=[HOSTILE, "b"]), OVERHEAD)
    (panel := light.plot()).figure.canvas.draw()
    assert [label.get_text() for label in panel.get_xticklabels()] == [HOSTILE, "b"]
    assert html.escape(HOSTILE, quote=False) in light._repr_html_()


@pytest.mark.parametrize("huge", [False, True])
def test_absorbed_light_by_layer(huge, request):
    if huge:
        request.getfixturevalue("totals_only")
    scene, at = lc.Scene(ground=0), np.tile(np.eye(4), (3, 1, 1))
    at[:, 2, 3], at[0, :2, :2] = [0, 1, 3], np.eye(2) / 2
    scene.add(square(0, 0, 1), FILTER, at=at)
    light = lc.absorb(scene, OVERHEAD, total_rays=2000)
    assert (light._source.job is not None) == huge
    panel = light.plot(layers=5)
    absorbed, middles = panel.lines[0].get_xydata().astype(float).T
    area = [bar.get_width() for bar in panel.figure.axes[1].patches]
    np.testing.assert_allclose(middles, np.linspace(1.3, 3.7, 5))
    np.testing.assert_allclose(area, [0.25, 1, 0, 0, 1])
    np.testing.assert_allclose(absorbed, [12.8, 64, np.nan, np.nan, 320], rtol=1e-5)


def test_a_layer_has_the_error_of_its_total():
    scene = filters(square(0, 0, 1, 0.5), square(0, 0, 1.2, 0.5), tile=(0, 0, 1, 1))
    light = lc.absorb(scene, lc.Sky(7), total_rays=4000)
    expected = light.by("part")["absorbed_par_stderr"]
    bars = np.array(light.plot(layers=2).collections[0].get_segments())
    np.testing.assert_allclose(np.ptp(bars[..., 0], axis=1) / 2, expected)


def test_the_table_of_absorbed_light_shows_labels_as_text():
    shown = lc.absorb(STACK, OVERHEAD, total_rays=400)._repr_html_()
    assert f"<td>{html.escape(HOSTILE, quote=False)}</td>" in shown
    assert "<td>320 ± 0</td>" in shown
    assert "<img" not in shown
    assert "mathjax_ignore" in shown


def test_a_season_by_the_day_and_by_the_hour():
    days = pd.Series([20.0, 10, np.nan, 15], pd.date_range("2024-06-01", periods=4))
    weather = lc.Weather(lc.Site(50, 0, timezone="UTC"), days, unit="mol/m2/day", gaps="skip")
    sensors = lc.Sensors([(0, 0, 3)], id=[HOSTILE])
    season = lc.sense_season(lc.Scene(), sensors, weather, rays=400, sky="uniform")
    panel = season.plot(daily=True)
    assert legend_of(panel) == ["Open ground", HOSTILE]
    assert panel.get_ylabel() == "PAR, mol/m²/day"
    for line in panel.lines:
        np.testing.assert_allclose(line.get_ydata(), days, rtol=0.01)
    assert np.nansum(season.plot().lines[1].get_ydata()) * 3600 / 1e6 == pytest.approx(45, rel=0.01)
    assert "<td>15" in season._repr_html_()


def test_a_mixed_stand_has_a_line_for_each_species():
    run = mixed_run()
    (panel,) = plot_run(run.steps, run.labels, "days", None, None)
    assert legend_of(panel) == [HOSTILE, "_b"]
    assert [list(line.get_ydata()) for line in panel.lines] == [[1, 2], [5, 3]]
    with pytest.raises(lc.InputError, match="Did you mean 'leaves'"):
        plot_run(run.steps, run.labels, "days", "leave", None)
