"""The clover's rules. Expected sizes are the paper's regressions, worked out by hand."""

import functools

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc
from lightcanopy.bridge.messages import Hello, Light, Step, Welcome
from plantmodels.clover import Parameters, clover, measures, responses
from plantmodels.clover.organs import Apex, Internode, Leaf
from plantmodels.lsystem import Stand
from support.canopies import unit

EXACT = Parameters(variability=0)
# PAR, R/FR: internode cm, petiole cm, leaf cm², branching delay, tropism
TABLE = {
    (500, 1.15): (1.42, 7.58, 10.54, 2.73, 0.150),
    (150, 0.1): (2.31, 18.12, 25.19, 5.40, 0.482),
}


@functools.cache
def fixed_run(par=500, r_fr=1.15, until=14):
    return lc.grow(
        "clover", par=par, r_fr=r_fr, until=until, light="fixed", parameters={"variability": 0}
    )


class Lamp:
    """A light of the tests' own, which a model can use because it speaks the messages."""

    def __init__(self, par_of):
        self.par_of, self.steps = par_of, []

    def send(self, message):
        if isinstance(message, Hello):
            return Welcome(bands=("blue", "red", "far_red"))
        self.steps.append(message)
        normal = np.zeros((0, 3)) if message.sensors is None else message.sensors.normal
        par = np.broadcast_to(self.par_of(message.time, normal[:, 2] < 0.9), len(normal))
        return Light(time=message.time, value=np.outer(par, [1, 1, 1 / 1.15]), stderr=0)


def main_axis(par_of, until):
    """Its phytomers and its row of axes, under light that is a function of (time, is an apex)."""
    stand = Stand(clover(EXACT), light=Lamp(par_of))
    stand.step(round(10 * until))
    axes, phytomers = measures.tabulate(stand, EXACT)
    return phytomers.query("axis == 0").set_index("position"), axes.iloc[0]


@pytest.mark.parametrize("light", TABLE)
def test_sizes_in_fixed_light(light):
    internode, petiole, leaf, delay, tropism = TABLE[light]
    phytomers = fixed_run(*light).phytomers
    grown = phytomers.query("age >= 10.2")
    first_two = np.where(grown["position"] < 2, 0.8, 1)
    assert grown["order"].max() >= 1
    np.testing.assert_allclose(grown["internode_cm"], internode, atol=0.005)
    np.testing.assert_allclose(grown["petiole_cm"], petiole * first_two, atol=0.005)
    np.testing.assert_allclose(grown["leaf_area_cm2"], leaf * first_two, atol=0.005)
    np.testing.assert_allclose(grown["tropism"], tropism, atol=0.0006)
    np.testing.assert_allclose(phytomers["branching_delay"], delay, atol=0.005)
    np.testing.assert_allclose(phytomers[["par", "r_fr"]], np.tile(light, (len(phytomers), 1)))


@pytest.mark.parametrize("light", TABLE)
def test_the_branching_delay_is_what_a_botanist_would_count(light):
    """A count is whole, so it is averaged over a phyllochron, which a step resolves to 0.1."""
    run, delay = fixed_run(*light), TABLE[light][3]
    assert delay - 0.005 <= run.steps["counted_branching_delay"][-10:].mean() <= delay + 0.105
    emerged = run.phytomers.query("age >= 6.6")
    branches = emerged.query("order == 1 and position == 0")
    assert len(emerged.query("order == 0")) - len(branches) in (int(delay), int(delay) + 1)
    bearers = run.axes.query("order == 1").merge(
        run.phytomers.query("axis == 0"), left_on="parent_position", right_on="position"
    )
    np.testing.assert_allclose(bearers["age_y"] - bearers["age_x"], delay, atol=0.005)


def test_the_timetable_of_a_phytomer():
    main = fixed_run().phytomers.query("axis == 0").set_index("age")
    assert list(main.index) == list(range(19, -1, -1))  # six hidden at first, and one a phyllochron
    assert list(main["leaf"]) == ["senesced"] * 2 + ["living"] * 11 + ["hidden"] * 7
    assert not main.loc[4:, ["internode_cm", "petiole_cm", "leaf_area_cm2"]].to_numpy().any()

    def sigmoid(start, end):
        tau = (7 - start) / (end - start)
        return -2 * tau**3 + 3 * tau**2

    sizes = ["internode_cm", "petiole_cm", "leaf_area_cm2"]
    shares = main.loc[7, sizes].astype(float) / main.loc[12, sizes].astype(float)
    np.testing.assert_allclose(shares, [sigmoid(4.7, 8.2), sigmoid(5.8, 10.2), sigmoid(5.5, 9.5)])
    assert fixed_run().steps.query("leaves > 0")["time"].iloc[0] == 1.6


def test_the_mesh_has_the_tables_leaf_area():
    run = fixed_run()
    meshed = 1e4 * run.mesh.area[run.mesh.organ == "Lamina"].sum()
    assert meshed == pytest.approx(run.phytomers.query("leaf == 'living'")["leaf_area_cm2"].sum())
    assert meshed == pytest.approx(run.steps["leaf_area_cm2"].iloc[-1])
    assert run.mesh.vertices[:, 2].min() > -1e-12


def test_angles_of_leaves_zigzag_and_branches():
    stand = Stand(clover(EXACT), azimuth=90, light=Lamp(lambda *_: 500))
    stand.step(110)
    drawn, i, k = stand.draw(), stand.modules(Internode), stand.modules(Leaf)

    def bearing(modules, order, position):
        """Anticlockwise from east, from the first ring of an organ's tube to its second."""
        key = modules.key[(modules.order == order) & (modules.position == position)][0]
        sides = 4 if modules is i else 3
        first = drawn.faces[drawn.key == key].min()
        start, end = drawn.vertices[first : first + 2 * sides].reshape(2, sides, 3).mean(axis=1)
        return np.degrees(np.arctan2(*(end - start)[1::-1]))

    np.testing.assert_allclose([bearing(i, 0, n) for n in range(4)], [-5, 0, -5, 0], atol=1e-9)
    np.testing.assert_allclose([bearing(k, 0, n) for n in range(2)], [-5 + 60, -60])
    assert bearing(i, 1, 0) == pytest.approx(-5 + 44.8 - 5)


def test_sensors_look_as_the_paper_says_and_are_read_once_a_phyllochron():
    lamp = Lamp(lambda *_: 500)
    Stand(clover(EXACT), azimuth=90, light=lamp).step(80)
    sent = [step for step in lamp.steps if isinstance(step, Step) and step.sensors]
    normals = np.concatenate([step.sensors.normal for step in sent])
    assert set(np.degrees(np.arcsin(unit(normals)[:, 2])).round(4)) == {35, 90}
    assert {n for step in sent for n in step.sensors.exponent} == {20}

    def times_of(key):
        return [step.time for step in sent if key in step.sensors.key]

    assert times_of(sent[0].sensors.key[0]) == pytest.approx([0, *np.arange(0.9, 8)])
    assert times_of(sent[1].sensors.key[0]) == pytest.approx([0.4, 1.4, 2.4, 3.4, 4.4])


def test_an_apex_waits_in_shade_and_goes_on_with_no_burst():
    phytomers, axis = main_axis(lambda time, apex: np.where(apex & (2.5 < time < 5.5), 29, 500), 8)
    assert list(phytomers["age"][5:]) == [8, 7, 6, 2, 1, 0]
    assert axis["apex_alive"]


def test_an_apex_dies_when_shade_lasts_three_phyllochrons():
    phytomers, axis = main_axis(lambda time, apex: np.where(apex & (2.5 < time < 6.5), 29, 500), 12)
    assert (len(phytomers), axis["apex_alive"]) == (8, False)


def test_a_leaf_waits_and_grows_late_or_dies():
    """Leaf n first looks at 0.5 + n, and for the last time three phyllochrons later."""
    phytomers, _ = main_axis(lambda time, apex: np.where(~apex & (time < 4), 29, 500), 6.5)
    assert list(phytomers["leaf"][:5]) == ["aborted", "living", "living", "living", "living"]
    np.testing.assert_allclose(phytomers["leaf_area_cm2"][2:5], 10.54 / 2, atol=0.005)


def test_in_the_dark_everything_dies():
    with pytest.warns(lc.LightCanopyWarning, match="outside the range") as caught:
        run = lc.grow("clover", par=20, until=10)
    assert len(caught) == 1
    assert (set(run.phytomers["leaf"]), set(run.phytomers["bud"])) == ({"aborted"}, {"dead"})
    assert list(run.axes["apex_alive"]) == [False]


def test_each_organ_uses_its_own_light_at_its_own_time():
    """Phytomer 8 is made at time 3, and its bud and leaf respond at 8 and 8.5."""
    phytomers, _ = main_axis(lambda time, apex: np.where(apex == (time < 5), 150, 500), 14)
    row = phytomers.loc[8]
    assert (row["apex_par"], row["par"]) == (150, 150)
    assert row["internode_cm"] == pytest.approx(2.327 - 0.148 * 1.15 + 0.026 * 1.15**2)
    assert row["petiole_cm"] == pytest.approx(19.421575 - 13.44 * 1.15 + 4.39 * 1.15**2)
    assert row["branching_delay"] == pytest.approx(2.73, abs=0.005)


def test_a_petiole_bends_with_its_light_until_it_is_full_grown():
    phytomers, _ = main_axis(lambda time, apex: np.where(~apex & (time > 6), 100, 500), 9)
    np.testing.assert_allclose(phytomers["tropism"][:4], [0.15, 0.15, 0.23, 0.23])


def test_the_polynomials_are_held_to_their_range():
    for response in (responses.petiole_cm, responses.internode_cm, responses.branching_delay):
        assert response(1000, 9, EXACT) == response(500, 2.3, EXACT)
        assert response(0, 0, EXACT) == response(30, 0.01, EXACT)
    assert responses.tropism(500, 2.3, EXACT) == 0


def test_sizes_vary_by_15_percent():
    run = lc.grow("clover", light="fixed", plants=200, until=9.5)
    grown = run.phytomers.query("age >= 10.2 and position >= 2")
    for column, mean in (
        ("internode_cm", 1.421),
        ("petiole_cm", 7.582),
        ("branching_delay", 2.7345),
    ):
        relative = grown[column] / mean
        assert abs(relative.mean() - 1) < 4 * 0.15 / np.sqrt(len(grown))
        assert abs(relative.std() - 0.15) < 4 * 0.15 / np.sqrt(2 * len(grown))


def test_a_far_away_plant_changes_nothing():
    """Over a black ground, so that no light at all passes between the two."""

    def first_plant(position):
        canopy = lc.Canopy(lc.Sky(lc.daylight()), scene=lc.Scene(ground=0))
        stand = Stand(clover(), position, light=canopy)
        stand.step(90)
        assert (stand.modules(Apex).plant == 0).sum() > 5
        return measures.tabulate(stand, Parameters())[1].query("plant == 0")

    pd.testing.assert_frame_equal(first_plant([0, 0, 0]), first_plant([(0, 0, 0), (0, -50, 0)]))
