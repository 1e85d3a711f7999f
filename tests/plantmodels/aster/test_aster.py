from collections import Counter

import numpy as np
import pytest

import lightcanopy as lc
from lightcanopy.errors import InputError
from plantmodels.aster import SPECIES, Parameters, aster
from plantmodels.aster.units import Apex, Bud, FirstInternode, Internode
from plantmodels.lsystem import Stand
from plantmodels.species import Days, Plot
from support.aster_rules import filaments, scan

KINDS = Apex, Bud, FirstInternode, Internode


def grow(until=None, plants=1, seed=0, **parameters):
    options = {"until": until, "light": "fixed", "plants": plants, "seed": seed}
    return lc.grow("aster", parameters=parameters, frames=1, progress=False, **options)


def corners(run, organ):
    return run.mesh.vertices[run.mesh.faces[run.mesh.organ == organ]]


def kind_of(unit):
    return {1: Apex, 3: Internode, 6: Bud if unit[1] == -2 else FirstInternode}[unit[0]]


def in_order(rows):
    rows = np.reshape(rows, (-1, 3))
    return rows[np.lexsort(rows.astype(np.float32).T)]


@pytest.mark.parametrize(("iterations", "switch"), [(45, 35), (25, 12)])
def test_every_unit_equals_a_plain_reading_of_the_sixteen_rules(iterations, switch):
    stand = Stand(aster())
    for iteration, filament in enumerate(filaments(iterations, switch)):
        if iteration:
            stand.table = "floral" if iteration > switch else "vegetative"
            stand.step()
        if iteration % 5:
            continue
        expected = {kind: [] for kind in KINDS}
        for unit in filament:
            if unit not in ("(", ")"):
                expected[kind_of(unit)].append(unit[1:])
        for kind in KINDS:
            units = stand.modules(kind)
            found = in_order(np.column_stack([units.F, units.L, units.B]))
            np.testing.assert_allclose(found, in_order(expected[kind]), rtol=1e-9)
    word = [{"(": "[", ")": "]"}.get(item) or kind_of(item).__name__ for item in filament]
    assert "".join(word).startswith(str(stand).replace(" ", "").removesuffix("..."))


def test_the_tables_equal_the_plain_reading_for_each_plant():
    run = grow(24, plants=2, switch_iteration=18)
    *_, filament = filaments(24, 18)
    tips = sorted(
        (order, k, unit[2], (a - unit[2]) / 10)
        for unit, a, k, _, order in scan(filament)
        if unit[0] == 1
    )
    for plant, axes in run.axes.groupby("plant"):
        found = axes[["order", "inhibition", "stage", "length_cm"]].to_numpy().tolist()
        np.testing.assert_allclose(sorted(found), tips, rtol=1e-9)
        assert axes["axis"].tolist() == list(range(len(tips)))
        phytomers = run.phytomers[run.phytomers["plant"] == plant]
        assert phytomers["position"].tolist() == [i for n in axes["phytomers"] for i in range(n)]
        bearers = phytomers.set_index(["axis", "position"]).loc[
            list(zip(axes["parent_axis"][1:], axes["parent_position"][1:], strict=True))
        ]
        # A bud is formed with its internode, and becomes a branch in the next iteration.
        assert (bearers["age"].to_numpy() - 1 == axes["age"][1:]).all()
        assert (bearers["order"].to_numpy() + 1 == axes["order"][1:]).all()
    assert list(run.axes)[:3] == ["plant", "axis", "order"]
    assert list(run.phytomers)[:5] == ["plant", "axis", "order", "position", "age"]
    states, last = Counter(run.axes["apex"]), run.steps.iloc[-1]
    assert last["flowers"] == states["flower"] == 2 * sum(4 <= tip[2] <= 10 for tip in tips) > 0
    assert last["fruits"] == states["fruit"] == 2 * sum(tip[2] > 10 for tip in tips) > 0


def test_without_rule_13_buds_go_on_branching():
    axes = grow(8, switch_iteration=4, floral_branching=True).steps["axes"]
    assert axes.tolist() == grow(8).steps["axes"].tolist()
    assert axes[8] > axes[4]


@pytest.mark.parametrize(
    ("parameters", "vegetative"),
    [
        ({"switch_iteration": 0}, 0),
        ({"day_length": 10}, 0),
        ({"day_length": 14.3, "day_length_change": -0.1}, 4),  # the fourth day is 14 h, not below
        ({"day_length": 16, "day_length_change": -1, "critical_day_length": 11.5}, 5),
    ],
)
def test_the_switch_and_ten_floral_iterations_after_it(parameters, vegetative):
    assert grow(**parameters).steps["floral"].tolist() == [0] * (vegetative + 1) + [1] * 10


@pytest.mark.parametrize(
    ("hours", "parameters", "vegetative"),
    [
        ([12, 12, 13, 13, 15, 16, 15, 13.9, 15], {}, 7),  # spring, with two steps on one day
        ([13, 12, 11], {}, 0),
        ([13, 12, 11], {"switch_iteration": 2}, 2),
        ([16, 16, 16], {"day_length": 8}, 0),
    ],
)
def test_the_switch_by_the_weather(hours, parameters, vegetative):
    days = Days(
        temperature=np.ones(len(hours)), day_length=np.array(hours), par=np.ones(len(hours))
    )
    plot = Plot(
        position=np.zeros((1, 3)), azimuth=0, light=None, density=1, traced=False, days=days
    )
    plants, floral = SPECIES.sow(plot, Parameters(**parameters)), []
    for _ in hours:
        plants.step()
        floral.append(plants.measure()["floral"])
    assert floral == [0] * vegetative + [1] * (len(hours) - vegetative)


def test_long_days_keep_it_vegetative_and_say_so():
    with pytest.warns(lc.LightCanopyWarning) as warnings:
        assert not grow(56, day_length=16).steps["floral"].any()
    assert "will not flower" in str(warnings[0].message)
    assert "still vegetative" in str(warnings[1].message)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"fruit_stage": 3}, "must be below fruit_stage"),
        ({"damping": 0.2}, "shrink internodes"),  # 1 + 6 - 0.2 * 36 < 0
        ({"switch_iteration": 9, "day_length": 12}, "Give one"),
        ({"day_length_change": -0.1}, "needs day_length"),
        ({"critical_day_length": 12}, "no effect"),
        ({"form": "flat"}, "form"),
    ],
)
def test_parameters_that_make_no_sense_are_refused(parameters, cause):
    with pytest.raises(InputError, match=cause):
        grow(1, **parameters)


def test_the_diagram_is_flat_with_the_papers_angles_and_the_first_branch_on_the_left():
    run = grow(27, form="diagram", switch_iteration=22)
    assert np.abs(run.mesh.vertices[:, 1]).max() <= 0.0005 + 1e-9
    heading = {0: 0}  # degrees to the left of the vertical
    for row in run.axes[1:].itertuples():
        side = (-1) ** (row.parent_position - 1)
        heading[row.axis] = heading[row.parent_axis] + side * {1: 70, 2: 30}.get(row.order, 20)
    angle = np.radians(run.phytomers["axis"].map(heading))
    expected = run.phytomers["internode_cm"].to_numpy() / 100 * [-np.sin(angle), np.cos(angle)]
    tubes = run.mesh.faces[run.mesh.organ == "Line"].reshape(-1, 8 * 3).min(axis=1)
    along = run.mesh.vertices[tubes + 4] - run.mesh.vertices[tubes]  # four vertices to a ring
    assert run.axes["order"].max() >= 3
    np.testing.assert_allclose(np.sort(along[:, ::2].T), np.sort(expected), atol=1e-9)

    flowers = run.axes.query("apex == 'flower'")["stage"]
    circles = run.mesh.area[run.mesh.organ == "Flower"].reshape(len(flowers), -1).sum(axis=1)
    polygon = 16 / 2 * np.sin(2 * np.pi / 16) * (np.sort(flowers) / 2000) ** 2
    np.testing.assert_allclose(np.sort(circles), polygon)
    assert len(corners(run, "Fruit")) == 5 * 8 * run.steps["fruits"].iloc[-1] > 0


def test_the_3d_form_has_the_leaves_and_heads_of_the_tables():
    run = grow(24, switch_iteration=19, variability=0)
    last = run.steps.iloc[-1]
    leaves = corners(run, "Leaf")
    area = run.mesh.area[run.mesh.organ == "Leaf"].sum()
    assert 1e4 * area == pytest.approx(last["leaf_area_cm2"])
    assert run.phytomers["leaf_area_cm2"].sum() == pytest.approx(last["leaf_area_cm2"])
    low = leaves[leaves[..., 2].max(axis=1) < 0.4]
    assert (np.cross(low[:, 1] - low[:, 0], low[:, 2] - low[:, 0])[:, 2] > 0).mean() > 0.7
    assert len(corners(run, "Rays")) == 2 * 24 * last["flowers"] > 0
    assert len(corners(run, "Pappus")) == 2 * 6 * last["fruits"] > 0
    assert run.mesh.vertices[:, 2].min() == pytest.approx(0, abs=1e-9)


def test_variability_changes_only_the_form_and_can_be_switched_off():
    one, other = (grow(12, seed=seed) for seed in (1, 2))
    assert one.phytomers.equals(other.phytomers)
    assert not np.allclose(one.mesh.vertices, other.mesh.vertices)
    one, other = (grow(12, seed=seed, variability=0) for seed in (1, 2))
    np.testing.assert_array_equal(one.mesh.vertices, other.mesh.vertices)


def test_absorbed_light_equals_a_query_on_the_saved_plant():
    options = {"until": 14, "total_rays": 4000, "frames": 1, "progress": False}
    run = lc.grow("aster", parameters={"switch_iteration": 9}, **options)
    scene = lc.Scene(bands=["par"])
    scene.add(run.mesh, lc.Material(0.10, 0.05, transmission="diffuse"))
    light = lc.absorb(scene, lc.Sky(500), total_rays=4000, seed=1)
    is_leaf = run.mesh.organ == "Leaf"
    by_leaf = run.phytomers["absorbed_par"] * run.phytomers["leaf_area_cm2"] / 1e4
    for found, area in (
        (run.steps["absorbed_par_umol_s"].iloc[-1], light.area),
        (by_leaf.sum(), light.area * is_leaf),
    ):
        expected, error = area @ light.absorbed[:, 0], np.linalg.norm(area * light.stderr[:, 0])
        assert abs(found - expected) < 4 * np.sqrt(2) * error < 0.15 * expected
    assert ((run.phytomers["absorbed_par"] > 0) == (run.phytomers["leaf_area_cm2"] > 0)).all()
