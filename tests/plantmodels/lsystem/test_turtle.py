import numpy as np
import pytest

from plantmodels.lsystem import (
    Azimuth,
    Bend,
    Elevation,
    Located,
    LSystem,
    Module,
    Move,
    Pitch,
    Roll,
    Stand,
    Strip,
    Surface,
    Tube,
    Turn,
)


class Spot(Located):
    pass


class Stem(Module):
    n: int = 0


class Blade(Module):
    pass


def stand_of(*axiom, rules=lambda model: None, **options):
    model = LSystem()
    model.axiom(lambda seed: axiom)
    rules(model)
    return Stand(model, **options)


def spots(stand):
    spot = stand.modules(Spot)
    return np.c_[spot.x, spot.y, spot.z]


def area_vectors(drawn):
    a, b, c = np.moveaxis(drawn.vertices[drawn.faces], 1, 0)
    return np.cross(b - a, c - a) / 2


HALF = np.sqrt(0.5)


@pytest.mark.parametrize(
    ("commands", "heading"),
    [
        ((), (0, 0, 1)),
        ((Elevation(0),), (0, 1, 0)),
        ((Pitch(-90),), (0, 1, 0)),
        ((Elevation(0), Turn(90)), (-1, 0, 0)),
        ((Elevation(0), Pitch(45)), (0, HALF, HALF)),
        ((Elevation(0), Roll(90), Turn(45)), (0, HALF, HALF)),
        ((Elevation(45), Azimuth(90)), (HALF, 0, HALF)),
        ((Azimuth(180), Elevation(0)), (0, -1, 0)),
        ((Elevation(0), Turn(-90), Roll(33), Elevation(90), Elevation(-45)), (HALF, 0, -HALF)),
        ((Elevation(0), [Turn(70), Move(5)]), (0, 1, 0)),
        ((Elevation(0), Bend(np.pi / 4)), (0, HALF, HALF)),
        ((Bend(np.pi / 4, 2, 0, 0),), (1, 0, 0)),
        ((Bend(1),), (0, 0, 1)),
    ],
)
def test_steering(commands, heading):
    stand = stand_of(*commands, Move(2), Spot(), position=(1, 2, 3))
    np.testing.assert_allclose(
        spots(stand)[0], np.add((1, 2, 3), np.multiply(2, heading)), atol=1e-12
    )


def test_each_plant_starts_at_its_own_place_and_azimuth():
    stand = stand_of(
        Elevation(0), Move(1), Spot(), position=[(0, 0, 0), (5, 0, 1)], azimuth=[90, 180]
    )
    np.testing.assert_allclose(spots(stand), [(1, 0, 0), (5, -1, 1)], atol=1e-12)


def test_a_tube_bends_by_equation_9():
    elevation, expected = 0.0, np.zeros(3)
    for _ in range(6):
        expected += np.array([0, np.cos(elevation), np.sin(elevation)]) / 6
        elevation += 0.48 * np.cos(elevation)  # |H x T| with T vertical
    stand = stand_of(Elevation(0), Tube(1, 0.01, segments=6, tropism=0.48), Spot())
    np.testing.assert_allclose(spots(stand)[0], expected, atol=1e-12)


@pytest.mark.parametrize("end_radius", [0.1, 0.04, 0])
def test_a_tube_has_the_area_of_a_frustum_and_faces_outwards(end_radius):
    drawn = stand_of(Tube(2, 0.1, end_radius, sides=200, segments=3)).draw()
    vectors = area_vectors(drawn)
    expected = np.pi * (0.1 + end_radius) * np.hypot(2, 0.1 - end_radius)
    assert np.linalg.norm(vectors, axis=1).sum() == pytest.approx(expected, rel=1e-4)
    outward = drawn.vertices[drawn.faces].mean(axis=1) * (1, 1, 0)
    assert (np.sum(vectors * outward, axis=1) > -1e-18).all()  # a cone's tip has empty faces


class Diamond(Surface):
    outline = ((0.5, 0.5),)


class Wedge(Surface):
    vertices = ((0, -0.5, 0), (1, 0, 0), (0, 0.5, 0))
    faces = ((0, 1, 2),)


@pytest.mark.parametrize("kind", [Diamond, Wedge])
def test_a_surface_has_its_size_and_its_front_up(kind):
    drawn = stand_of(Elevation(0), kind(4, 1)).draw()
    np.testing.assert_allclose(area_vectors(drawn).sum(axis=0), (0, 0, 2), atol=1e-12)
    np.testing.assert_allclose(np.ptp(drawn.vertices, axis=0), (1, 4, 0), atol=1e-12)


def test_folding_raises_both_halves_and_keeps_their_area():
    drawn = stand_of(Elevation(0), Diamond(4, 1, fold=60)).draw()
    assert np.linalg.norm(area_vectors(drawn), axis=1).sum() == pytest.approx(2)
    assert area_vectors(drawn)[:, 2].sum() == pytest.approx(1)
    assert drawn.vertices[:, 2].max() == pytest.approx(0.5 * np.sin(np.radians(60)))


def test_what_has_no_size_draws_nothing():
    assert len(stand_of(Tube(0, 1), Tube(1, 0), Surface(0, 1), Stem()).draw().faces) == 0


def test_drawings_nest_with_conditions_and_leave_the_word_alone():
    def rules(model):
        model.draw(Stem, when=lambda s: s.n > 0)(lambda s: (Move(s.n), [Move(50)], Stem(s.n - 1)))

    stand = stand_of(Stem(4), Spot(), Stem(0), Stem(2), Spot(), rules=rules)
    assert list(spots(stand)[:, 2]) == [10, 13]
    assert str(stand) == "Stem Spot Stem Stem Spot"


def test_a_located_module_is_where_its_drawing_names_it():
    def rules(model):
        model.draw(Spot, left=Stem)(lambda stem, spot: (Move(stem.n), spot, Move(1)))
        model.draw(Spot)(lambda spot: Move(10))

    assert list(spots(stand_of(Stem(3), Spot(), Spot(), rules=rules))[:, 2]) == [3, 14]


def test_every_triangle_knows_its_plant_its_organ_and_its_module():
    def rules(model):
        model.draw(Stem)(lambda stem: (Tube(1, 0.1, sides=3), Blade()))
        model.draw(Blade)(lambda blade: Diamond(1, 0.1))

    stand = stand_of(Stem(), rules=rules, position=[(0, 0, 0), (9, 0, 0)], plant=[4, 2])
    drawn = stand.draw()
    assert list(np.array(drawn.organ_names)[drawn.organ]) == (["Stem"] * 6 + ["Blade"] * 2) * 2
    assert list(drawn.plant) == [4] * 8 + [2] * 8
    assert list(drawn.key) == list(np.repeat(stand.modules(Stem).key, 8))
    assert (drawn.vertices[drawn.faces[8:], 0] > 8).all()


def test_a_random_drawing_holds_still_while_its_module_sprouts():
    def rules(model):
        model.draw(Stem)(lambda stem: (Move(stem.random.uniform()), Blade()))
        model.draw(Blade)(lambda blade: Move(blade.random.uniform()))
        model.rule(Stem)(lambda stem: ([Move(1)], stem))

    stand = stand_of(Stem(), Spot(), rules=rules)
    before = spots(stand)
    stand.step()
    np.testing.assert_array_equal(spots(stand), before)


def test_a_rule_knows_where_a_module_is_though_nobody_draws():
    def rules(model):
        model.rule(Spot, when=lambda spot: spot.z < 2.5)(lambda spot: (Move(1), spot))

    stand = stand_of(Spot(), rules=rules)
    stand.step(10)
    assert spots(stand)[0, 2] == 3


def test_a_subclass_of_a_command_keeps_the_order_of_its_arguments():
    class Stalk(Tube):
        age: float = 0
        radius: float = 0.5

    assert list(spots(stand_of(Stalk(3, 0.1), Spot(), Stalk(4), Spot()))[:, 2]) == [3, 7]


def test_a_command_keeps_the_values_that_it_was_given():
    def doubling(stem):
        length = np.ones(len(stem))
        first = Move(length)
        length *= 2
        return first, Move(length)

    stand = stand_of(Stem(), Spot(), rules=lambda model: model.draw(Stem)(doubling))
    assert spots(stand)[0, 2] == 3


def test_deep_branches_do_not_overflow_the_stack():
    def rules(model):
        model.rule(Stem)(lambda stem: (Move(1), [stem], Spot()))

    stand = stand_of(Stem(), rules=rules)
    stand.step(300)
    assert list(spots(stand)[:, 2]) == list(range(1, 301))


def test_strips_join_into_a_bent_blade_with_its_front_up():
    class Tip(Strip):
        organ_name = "tip"

    stand = stand_of(Elevation(0), Strip(2, 0.5), Strip(0, 1), Pitch(-90), Tip(1, 0.5, 0), Spot())
    drawn = stand.draw()
    np.testing.assert_allclose(
        area_vectors(drawn), [(0, 0, 0.5), (0, 0, 0.5), (0, 0.25, 0)], atol=1e-12
    )
    np.testing.assert_allclose(spots(stand), [(0, 2, -1)], atol=1e-12)
    assert [drawn.organ_names[each] for each in drawn.organ] == ["Strip", "Strip", "tip"]
