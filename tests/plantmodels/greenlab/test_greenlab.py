import numpy as np
import pytest

import lightcanopy as lc
from lightcanopy.bridge.messages import Absorbed, Hello, Light, Welcome
from plantmodels.greenlab import SPECIES, Parameters
from plantmodels.greenlab.equations import beta_sink
from plantmodels.greenlab.parameters import Organ
from plantmodels.species import Plot

PRESETS = ("tree", "pine", "sympodial", "fruiting", "maize")


def grow(**options):
    return lc.grow("greenlab", progress=False, frames=1, **options)


def end(**options):
    return grow(geometry=False, **options).steps.iloc[-1]


def test_the_beta_law_has_a_peak_of_its_sink_and_then_ends():
    # x (1 - x) at 1/6, 1/2 and 5/6 is 5/36, 9/36 and 5/36.
    sinks = beta_sink(Organ(sink=9, a=2, b=2, expansion=3), 4)
    assert sinks == pytest.approx([5, 9, 5, 0])


def test_three_buds_on_each_unit_give_a_geometric_series_without_feedback():
    last = end(preset="sympodial", until=30, parameters={"feedback": False})
    assert last["axes"] == (3**30 - 1) // 2
    assert last["phytomers"] == 3 * last["axes"]


@pytest.mark.parametrize("preset", PRESETS)
def test_every_row_of_steps_balances(preset):
    steps = grow(preset=preset, until=40, geometry=False).steps
    parts = steps.filter(regex="_g$").drop(columns=["biomass_g", "production_g"]).sum(axis=1)
    produced = steps["biomass_g"][0] + steps["production_g"].cumsum()
    np.testing.assert_allclose(parts, produced, rtol=1e-12)


@pytest.mark.parametrize(("preset", "until"), [("tree", 5), ("fruiting", 30), ("maize", 22)])
def test_the_drawn_blades_have_the_leaf_area_and_stay_above_the_ground(preset, until):
    run = grow(preset=preset, until=until, plants=2)
    blades = run.mesh.organ == "Blade"
    assert run.mesh.area[blades].sum() == pytest.approx(run.steps["leaf_area_m2"].iloc[-1], 1e-5)
    assert run.mesh.vertices[run.mesh.faces[blades], 2].min() > 0
    assert list(run.axes)[:3] == ["plant", "axis", "order"]
    assert list(run.phytomers)[:5] == ["plant", "axis", "order", "position", "age"]
    assert len(run.phytomers) == run.steps["phytomers"].iloc[-1]
    assert (run.phytomers.groupby(["plant", "axis"]).cumcount() == run.phytomers["position"]).all()


def test_variability_is_the_only_randomness_and_wood_does_not_move():
    def corners(seed, until=4, **parameters):
        return grow(until=until, seed=seed, parameters=parameters).mesh.vertices

    assert np.array_equal(corners(0, variability=0), corners(1, variability=0))
    assert not np.allclose(corners(0), corners(1))
    steady = {"cambium_sink": 0, "form.dead_branches_stay": 9, "blade_life": 9}
    young, old = ({*map(tuple, corners(0, until, **steady))} for until in (3, 4))
    assert young < old


def test_the_sky_and_the_density_enter_equation_2():
    assert end(par=250)["biomass_g"] == pytest.approx(end(parameters={"e_par": 0.5})["biomass_g"])
    crowded = end(plants=3, density=2)
    assert crowded["biomass_g"] == pytest.approx(3 * end(parameters={"sp": 0.5})["biomass_g"])
    expected = 3 * 900 * 0.5 * -np.expm1(-0.7 * crowded["leaf_area_m2"] / 3 / 0.5)
    assert crowded["production_g"] == pytest.approx(expected)


@pytest.mark.parametrize("light", ["fixed", "local"])
def test_in_the_dark_a_plant_stays_at_its_seed_mass(light):
    run = grow(until=3, light=light, total_rays=100, parameters={"e_par": 0})
    assert run.steps["biomass_g"].tolist() == [3] * 4
    assert np.isfinite(run.mesh.vertices).all()


def test_cutting_the_terminal_bud_raises_the_ratio_and_opens_a_dormant_bud():
    weak = {"e_par": 0.7}
    whole, cut = (
        grow(until=2, parameters=weak | more) for more in ({}, {"pruning.apex_cycles": [1]})
    )
    assert cut.steps["q_over_d"][1] > whole.steps["q_over_d"][1]
    assert whole.axes["order"].tolist() == [0]
    assert cut.axes["order"].tolist() == [0, 1]
    assert cut.axes["apex_alive"].tolist() == [False, True]


def test_branches_that_were_cut_off_are_tabulated_but_not_drawn():
    run = grow(until=5, parameters={"pruning.branch_cycles": [5], "pruning.branch_share": 1})
    assert (run.phytomers["pruned"] == (run.phytomers["order"] > 0)).all()
    assert run.phytomers["pruned"].any()
    wood = run.mesh.vertices[run.mesh.faces[run.mesh.organ != "Blade"]]
    assert np.abs(wood[..., :2]).max() < run.phytomers["diameter_cm"].max() / 100


def test_traced_production_is_what_each_plants_own_blades_absorb():
    class TwoLevels:
        def send(self, message):
            if isinstance(message, Hello):
                return Welcome(bands=("red", "par"))
            light = np.array([[1, 250], [1, 999], [1, 100]])
            absorbed = Absorbed(
                organ=[1, 2, 0], area=np.array([2, 9, 3]), value=light, stderr=0, front=0, back=0
            )
            return Light(time=message.time, value=[[1, 500]], stderr=[[0, 0]], absorbed=absorbed)

    plot = Plot(position=np.eye(3)[:2], azimuth=np.zeros(2), light=TwoLevels(), density=1)
    stand = SPECIES.sow(plot, Parameters(mu=10))
    stand.step()
    stand.step()
    # Blade and internode share the bud's biomass equally.
    second = stand.tabulate()[1].query("position == 1")["blade_g"]
    assert second.tolist() == pytest.approx([10 * 3 * 100 / 500 / 2, 10 * 2 * 250 / 500 / 2])


def test_neighbours_act_through_real_shade():
    alone, crowded = (
        end(light="local", until=6, total_rays=4000, plants=1, **options)
        for options in ({}, {"density": 4})
    )
    # A quarter of a m² gets no more light than falls on it.
    assert 0.5 < crowded["production_g"] / (900 / 4) < 1
    assert alone["production_g"] > 5 * crowded["production_g"]
    assert alone["axes"] > 2 * crowded["axes"]


def test_a_lone_plant_that_outgrows_its_parameters_is_warned_of():
    with pytest.warns(lc.LightCanopyWarning, match="--density 100") as given:
        end(light="local", until=3, total_rays=1000, parameters={"sp": 0.01})
    assert len(given) == 1


@pytest.mark.parametrize("light", ["fixed", "local"])
def test_a_tree_too_large_to_build_is_refused_in_its_first_cycle(light, monkeypatch):
    from plantmodels.greenlab import stand

    built, unfold = [], stand.Tree
    monkeypatch.setattr(stand, "Tree", lambda plant: built.append(plant.cycle) or unfold(plant))
    with pytest.raises(lc.InputError, match="--no-geometry"):
        lc.grow("greenlab", until=50, light=light, total_rays=100, parameters={"sp": 300})
    assert max(built, default=1) == 1


def test_that_tree_can_be_counted():
    assert end(until=50, parameters={"sp": 300})["phytomers"] > 1e6


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"age2.zone1.beta": 1}, "can only bear ages 2 to 4"),
        ({"ages": 3}, "age2.zone4 has phytomers"),
        ({"blade.expansion": 2}, "blade_life"),
        ({"blade.sink": 0}, "blade"),
        ({"pruning.apex_cycles": [2], "pruning.apex_ages": [5]}, "from 1 to 4"),
    ],
)
def test_impossible_parameters_are_named(parameters, cause):
    with pytest.raises(lc.InputError, match=cause):
        grow(parameters=parameters)
