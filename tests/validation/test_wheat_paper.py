"""ADEL-Wheat against Fournier et al. (2003) and the tables of ADEL, by sums done here."""

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc
from plantmodels.grass.organs import ANGLES, Blade
from plantmodels.wheat import Parameters, shapes
from support.grasses import axis, grown, midrib_points, season, sow

BLADE = [7.83, 9.54, 7.90, 7.20, 7.50, 9.00, 11.75, 17.2, 18.2, 20.8, 21.2, 13.6]
WIDTH = [0.364, 0.393, 0.460, 0.393, 0.422, 0.557, 0.759, 1.040, 1.082, 1.187, 1.204, 1.220]
SHEATH = [2.50, 2.32, 2.28, 2.60, 3.38, 4.64, 6.32, 8.25, 10.5, 12.5, 14.0, 15.0]
INTERNODE = [0] * 8 + [3.8, 7.9, 11.3, 17.7]
FILL = -2.3 / 3 + 1.567 / 2 + 0.733


@pytest.fixture(scope="module")
def plant():
    """At 39 °C·day a day. Collar n is at 280 + 78 (n - 1) up to 748 for the 7th, then 86 apart."""
    return season(sow("wheat", 39, {"variability": 0}), days=(3, 4, 5, 14, 15, 25))


def test_the_main_stem_has_twelve_leaves_of_the_tabulated_sizes(plant):
    rows, _, tables = plant
    sizes = axis(tables["end"])[["blade_cm", "blade_width_cm", "sheath_cm", "internode_cm"]]
    np.testing.assert_allclose(sizes.T, [BLADE, WIDTH, SHEATH, INTERNODE])
    assert tables["end"][0].loc[0, ["peduncle_cm", "ear_cm"]].tolist() == [19.8, 7.4]
    assert rows[-1]["height_cm"] == pytest.approx(40.7 + 19.8 + 7.4, abs=3)  # and the awns
    assert len(rows) - 1 == np.ceil((748 + 5 * 86 + 950) / 39)


def test_phytomers_come_by_the_plastochron_and_buds_wait_for_four(plant):
    tables = plant[2]
    assert [len(axis(tables[day])) for day in (3, 4, 5)] == [5, 6, 7]  # 3, and one in 40 °C·day
    assert [len(tables[day][0]) for day in (4, 5)] == [1, 4]  # either side of 160
    assert (tables[3][1][["blade_cm", "sheath_cm", "blade_area_cm2"]] == 0).all(axis=None)


def test_collar_n_starts_leaf_n_plus_2_and_blade_sheath_and_internode_take_turns(plant):
    early, later, last = (axis(plant[2][day]) for day in (14, 15, 25))
    fifth, sixth = (7.5 + 3.38) / 156, (9 + 4.64) / 156  # cm a °C·day, from collars 3 and 4
    assert early["blade_cm"][3:7].tolist() == pytest.approx([7.2, 7.5, sixth * (546 - 514), 0])
    assert early["sheath_cm"][3:6].tolist() == pytest.approx([2.6, fifth * (546 - 436) - 7.5, 0])
    assert later["sheath_cm"][4] == pytest.approx(fifth * (585 - 436) - 7.5)
    ninth = 3.8 * (975 - 920) / (1.667 * 86)
    assert last["internode_cm"][8:10].tolist() == pytest.approx([ninth, 0])


def test_tillers_have_the_main_stems_sizes_at_shifted_ranks(plant):
    tables = plant[2]
    assert tables["end"][0]["phytomers"].tolist() == [12, 10, 9, 8]
    assert tables["end"][0]["parent_position"].tolist() == [-1, 0, 1, 2]
    first, third = axis(tables["end"], 1), axis(tables["end"], 3)
    assert first["blade_cm"][0] == pytest.approx(0.95 * 7.9 + 0.05 * 7.2)  # rank 3.05
    assert third["sheath_cm"][7] == pytest.approx(0.15 * 14 + 0.85 * 15)  # rank 11.85
    assert third["internode_cm"][4] == pytest.approx(0.85 * 3.8)
    # Its first collar is 3.6 phyllochrons after 280, and the leaf starts two before that.
    leaf = axis(tables[14], 1).loc[0, ["blade_cm", "sheath_cm"]].sum()
    assert leaf == pytest.approx((7.865 + 2.296) * (546 - (280 + 1.6 * 78)) / 156)


def test_meshed_blades_have_the_area_of_the_quadratic_outline(plant):
    _, blades, tables = plant
    largest = (
        pd.concat(
            pd.DataFrame({"key": b.key, "drawn": b.drawn_area, "formula": FILL * b.final * b.width})
            for b in blades
        )
        .groupby("key")
        .max()
    )
    assert len(largest) == 39
    np.testing.assert_allclose(largest["drawn"], largest["formula"], rtol=0.02)
    expected = FILL * np.multiply(BLADE, WIDTH)
    np.testing.assert_allclose(axis(tables["end"])["blade_area_cm2"], expected, rtol=1e-3)


def test_dead_blades_leave_the_leaf_area_index_but_not_the_table(plant):
    rows, blades, tables = plant
    assert rows[-1]["leaf_area_index"] == 0 < blades[-1].drawn_area.sum()
    assert set(tables["end"][1]["leaf"]) == {"senesced"}
    assert axis(tables[25])["leaf"].tolist()[4:9] == ["senesced", "senescing", *["living"] * 3]


def test_a_midrib_is_a_parabola_up_and_an_ellipse_down():
    shares, p = (np.arange(1000) + 0.5) / 1000, Parameters()
    angles = shapes.midrib(shares, np.array([25.0]), np.array([150.0]), p)[:, 0]
    assert angles[[0, 560, -1]] == pytest.approx([25, 90, 150], abs=0.3)
    x, y = midrib_points(angles)
    a, b, _ = parabola = np.polyfit(x[:560], y[:560], 2)
    assert np.polyval(parabola, x[:560]) == pytest.approx(y[:560], abs=2e-4)
    assert a < 0
    assert b == pytest.approx(1 / np.tan(np.radians(25)), rel=0.01)
    # (2 dx)² + (h - drop)² = h² holds for one h only on an ellipse twice as high as wide.
    dx, drop = x[700:] - x[560], y[560] - y[700:]
    height = (4 * dx**2 + drop**2) / (2 * drop)
    assert height == pytest.approx(height.mean(), rel=0.02)


@pytest.mark.parametrize(
    ("ranks", "medians", "drooping", "azimuth_sd"),
    [
        ((9, 10, 11), [26.7, 33.3, 66.7, 101.7, 114], 0.64, 30),
        ((4, 5, 6), [17, 18, 20.3, 24.7, 31], 0.03, 5),
    ],
)
def test_leaves_are_drawn_from_two_distributions(ranks, medians, drooping, azimuth_sd):
    """Those of ADEL's 450 digitised leaves, as means over three ranks."""
    b = sow("wheat", 1, {"start_leaves": 4, "tillers.count": 0}, plants=400).stand.modules(Blade)
    chosen = np.isin(b.position, ranks)
    angles = np.array([getattr(b, name)[chosen] for name in ANGLES])
    fifths = np.interp(np.arange(0.1, 1, 0.2), (np.arange(8) + 0.5) / 8, np.median(angles, axis=1))
    assert fifths == pytest.approx(medians, abs=9)  # three standard errors of a top tip's median
    assert np.mean(angles[-1] > 90) == pytest.approx(drooping, abs=0.05)
    assert np.std(b.azimuth[chosen] - 180 * b.position[chosen]) == pytest.approx(
        azimuth_sd, rel=0.07
    )


@pytest.mark.slow
def test_the_papers_season_gives_a_crop_of_the_usual_size(shared):
    weather, site = (
        shared / "data/weather/grignon-1998-99.csv",
        lc.Site(48.85, 1.95, timezone="UTC"),
    )
    options = {"parameters": {"start_leaves": 3.7}, "light": "fixed", "geometry": False}
    steps = lc.grow("wheat", weather=weather, site=site, **options).steps.set_index("date")
    assert steps["leaf_area_index"][:"1999-01-31"].max() < 1.5
    assert 4 < steps["leaf_area_index"].max() < 8
    assert "1999-04-01" < steps["leaf_area_index"].idxmax() < "1999-05-31"
    assert steps["height_cm"][:"1999-02-28"].max() < 30
    assert 60 < steps["height_cm"]["1999-06-06"] < 90  # the paper's architectural maturity


@pytest.mark.slow
def test_in_our_extension_denser_wheat_has_fewer_tillers():
    settings = {"start_leaves": 2.5, "shade.stops_tillering": True}
    sparse, dense = (
        grown(sow("wheat", 50, settings, plants=9, density=density), 9).measure()["tillers"]
        for density in (70, 600)
    )
    assert dense + 1 < sparse <= 6
    assert grown(sow("wheat", 50, {"start_leaves": 4.5}, density=2000), 2).measure()["tillers"] == 3
