"""Virtual rice against the equations of Watanabe et al. (2005), by sums done here."""

import tomllib
from math import exp

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from plantmodels.grass.organs import Ear
from plantmodels.presets import from_table
from plantmodels.rice import SPECIES, Parameters, phenology, shapes, sizes
from support.grasses import axis, grown, midrib_points, season, sow

P = Parameters()
WARMTH = 20  # °C·day a day


@pytest.fixture(scope="module")
def plant():
    """Grain filling is hurried, which changes no size."""
    settings = {"variability": 0, "phenology.a_3": 0.005, "leaves.g_l": 3.2}
    crop = sow("rice", 10 + WARMTH, settings)
    return *season(crop, days=(18, 19, 20, 21, 22, 46, 58)), crop


def days_until(index, temperature, day_length, p):
    reached, days = 0, 0
    while reached < index:
        reached += 0.01 * phenology.development_rate(reached, temperature, day_length, p)
        days += 0.01
    return days


@pytest.mark.parametrize(("cultivar", "heading"), [("koshihikari", 65), ("nipponbare", 74)])
def test_heading_is_on_simriws_day(cultivar, heading):
    table = tomllib.loads((SPECIES.presets / f"{cultivar}.toml").read_text("utf-8"))
    p = from_table(Parameters, table).phenology
    assert np.ceil(days := days_until(2, 25, 13, p)) == heading
    filling = 30.7 / (1 - exp(-0.071 * (25 - 6.4)))
    assert days_until(3, 25, 13, p) == pytest.approx(days + filling, abs=0.05)


def test_day_length_counts_only_in_the_sensitive_phase():
    def rate(index, hours):
        return phenology.development_rate(index, 17.8, hours, P.phenology)

    assert rate(0.2, 17) == pytest.approx(0.5 / 33.345)
    assert rate(0.5, 14) == pytest.approx(0.5 / 33.345 * (1 - exp(-2 * 0.566)))
    assert rate(1.5, 14) == pytest.approx(0.5 / 17.955 * (1 - exp(-2 * 0.566)))
    assert rate(0.5, 16) == rate(1.5, 17) == 0 < rate(2.5, 17)
    assert phenology.development_rate(2.5, 0, 12, P.phenology) == 0


def test_leaves_come_faster_in_warmth_and_three_and_a_half_follow_initiation(plant):
    assert phenology.leaf_rate(0.8, 22, P.leaves) == pytest.approx(0.75 / 3 / (1 + exp(-1)))
    steps = pd.DataFrame(plant[0])
    first = steps[steps["development_index"] >= 1].iloc[0]
    since = 8 * (1 - exp(-0.8 * (first["development_index"] - 1)))
    assert steps["leaf_stage"].iloc[-1] == pytest.approx(first["leaf_stage"] - since + 3.5)
    assert len(axis(plant[2]["end"])) == int(steps["leaf_stage"].iloc[-1]) in (14, 15)


def test_blades_and_sheaths_have_the_papers_lengths(plant):
    axes, phytomers = tables = plant[2]["end"]
    main = axis(tables)
    assert main["blade_cm"].max() == main["blade_cm"][10] == pytest.approx(42.7, abs=0.05)
    assert main["blade_cm"][0] == pytest.approx(42.8 * exp(-(9.8**2) / (2 * 3.84**2)), rel=1e-6)
    third = axis(tables, axes.query("order == 1 and parent_position == 2")["axis"].item())
    assert third["blade_cm"][1] == pytest.approx(40.17 * exp(-16 / (2 * 2.75**2)))  # at 3 + 2 + 2
    secondary = axis(tables, axes.query("order == 2")["axis"].iloc[0])  # at 2 + 1 + 1 + 4
    assert secondary["blade_cm"][0] == pytest.approx(31.44 * exp(-9 / (2 * 2.06**2)))
    np.testing.assert_allclose(phytomers["sheath_cm"], 4.14 + 0.393 * phytomers["blade_cm"], 1e-4)


def test_widths_follow_table_1(plant):
    def richards(mm, b, c, d):
        return 1.25 / (1 + np.exp(b - c * mm)) ** (1 / d)

    main, tiller = (axis(plant[2]["end"], number) for number in (0, 1))
    for leaves, constants in (
        (main[:-1], (16.19, 0.0424, 10.96)),
        (tiller[:-1], (-1.79, 0.00752, 0.0934)),
        (pd.concat([main[-1:], tiller[-1:]]), (-4.14, 0.0152, 0.00647)),
    ):
        expected = richards(10 * leaves["blade_cm"], *constants)
        np.testing.assert_allclose(leaves["blade_width_cm"], expected, rtol=1e-6)


def test_leaf_m_of_the_tiller_at_node_n_appears_with_its_parents_leaf_n_plus_m_plus_2(plant):
    axes, phytomers = plant[2]["end"]
    age = phytomers.set_index(["axis", "position"])["age"]
    leaves = phytomers.merge(axes[["axis", "parent_axis", "parent_position"]]).query("order > 0")
    n, m = leaves["parent_position"] + 1, leaves["position"] + 1
    assert (
        age[list(zip(leaves["parent_axis"], n + m + 2 - 1, strict=True))].tolist()
        == leaves["age"].tolist()
    )
    # With 11 leaves at initiation: nodes 2 to 8; pairs that add up to 6 at most; and 2-1-1.
    assert axes["order"].value_counts().sort_index().tolist() == [1, 7, 10, 1]


def test_organs_extend_by_logistic_curves(plant):
    tables = plant[2]
    final = axis(tables["end"])
    for day in (18, 19, 20, 21, 22, 46):
        now = axis(tables[day])
        tsum, d = WARMTH * now["age"], np.where(now["position"] < 11, 50, 120)
        blade = final["blade_cm"][: len(now)] / (1 + np.exp(-0.2 * (tsum - d / 2)))
        sheath = final["sheath_cm"][: len(now)] / (1 + np.exp(-0.2 * (tsum - d - d / 2)))
        np.testing.assert_allclose(now["blade_cm"], blade * (tsum > 0), atol=1e-3)
        np.testing.assert_allclose(now["sheath_cm"], sheath * (tsum > d), atol=1e-3)
    flag = axis(tables[58]).iloc[-1]
    grown_share = 1 / (1 + 99 * exp(-0.031 * WARMTH * flag["age"]))
    assert flag["internode_cm"] == pytest.approx(60 * 0.051 * 3**1.62 * grown_share)


def test_the_last_four_internodes_share_the_stem(plant):
    tables = plant[2]["end"]
    lengths = [*axis(tables)["internode_cm"][-4:], tables[0]["peduncle_cm"][0]]
    assert lengths == pytest.approx(60 * 0.051 * np.arange(5) ** 1.62, rel=0.01)
    assert sizes.internode_kinetics(0.048)["steepness"] == plant[3].stand.modules(Ear).steepness[0]


def test_a_tiller_leans_by_its_own_family_and_those_above_it_on_its_side(plant):
    primary = plant[2]["end"][0].query("order == 1")
    # Nodes 2 to 8 bear 6, 4, 3, 2, 1, 1 and 1 axes.
    assert primary["tilt"].tolist() == pytest.approx(3.5 * np.array([11, 7, 5, 3, 2, 1, 1]))


def test_meshed_blades_have_the_area_of_their_hermite_outlines(plant):
    def fill(collar, widest):  # with our tangents, the two curves are these parabolas
        widening = quad(lambda t: 1 - (1 - collar) * (1 - t) ** 2, 0, 1)[0]
        return widest * widening + (1 - widest) * quad(lambda t: 1 - t**2, 0, 1)[0]

    frames = []
    for b in plant[1]:
        formula = np.where(b.flag, fill(0.6, 0.35), fill(0.5, 0.5)) * b.final * b.width
        frames.append(pd.DataFrame({"key": b.key, "drawn": b.drawn_area, "formula": formula}))
    largest = pd.concat(frames).groupby("key").max()
    np.testing.assert_allclose(largest["drawn"], largest["formula"], rtol=0.02)


@pytest.mark.parametrize("theta_01", [12, 40, 75])
def test_a_blade_passes_through_the_points_of_figure_4(theta_01):
    angles = shapes.midrib((np.arange(200) + 0.5) / 200, np.array([theta_01]), P.blades)
    x, y = midrib_points(angles[:, 0])
    theta_03 = 81.7 * (1 - exp(-0.0379 * theta_01))
    assert np.degrees(np.arctan2(x, y))[[100, 200]] == pytest.approx([theta_01, theta_03], abs=0.5)


def test_every_axis_ends_in_a_branched_panicle_that_shows_at_heading(plant):
    rows, *_, crop = plant
    steps, drawn = pd.DataFrame(rows), crop.draw()
    assert steps["development_index"][steps["ears"] > 0].min() == pytest.approx(2, abs=0.15)
    spikelets = pieces = 9 * 8 + 1  # 9 branches of 7 and a last one, and the rachis's own last
    faces = np.count_nonzero(drawn.organ == drawn.organ_names.index("RipeEar"))
    assert faces == 19 * 2 * (spikelets + pieces + 9)


@pytest.mark.slow
def test_in_our_extension_denser_rice_has_fewer_tillers():
    settings = {"shade.stops_tillering": True, "leaves.g_l": 1, "phenology.vegetative.g": 10}
    sparse, dense = (
        grown(sow("rice", 60, settings, plants=4, density=density), 12).measure()["tillers"]
        for density in (10, 300)
    )
    assert dense + 3 < sparse
