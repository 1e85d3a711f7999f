"""A mistake in a model gives an error that names the rule, and leaves the stand as it was."""

import numpy as np
import pytest

import lightcanopy as lc
from plantmodels.lsystem import Cut, LSystem, ModelError, Module, Sensor, Stand, Surface, Tube


class A(Module):
    age: float = 0
    rank: int = 0


class B(Module):
    size: float


class Listed(Module):
    size: float = (1,)


class Eye(Sensor):
    pass


class Torn(Surface):
    vertices = ((0, 0, 0), (1, 0, 0), (0, 1, 0))
    faces = ((0, 1, 3),)


def in_place(a):
    a.age += 1


def with_rule(declare, body, **options):
    model = LSystem()
    model.axiom(lambda seed: (A(), A(1)))

    def faulty(*batches):
        return body(*batches)

    getattr(model, declare)(A, **options)(faulty)
    return model


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (lambda a: A(aeg=1), "no parameter 'aeg'. Did you mean 'age'"),
        (lambda a: a.but(size=1), "no parameter 'size'"),
        (lambda a: A(a.rnak), "Did you mean 'rank'"),
        (lambda a: A(1, 2, 3), "2 parameters"),
        (lambda a: A(1, age=1), "both by position and by name"),
        (lambda a: B(), "B.size has no default"),
        (lambda a: Listed(), "Listed.size has the default"),
        (lambda a: A(rank=1.5), "A.rank is 1.5"),
        (lambda a: A(1 / a.age), "A.age is inf"),
        (lambda a: A("old"), "must be a number"),
        (lambda a: A([1, 2, 3]), "runs on 2 modules"),
        (lambda a: Tube(-1, 1), "Tube.length is -1"),
        (lambda a: ("[", A()), "unbalanced"),
        (lambda a: [A(), A()], "list, which is a branch"),
        (lambda a: (A, a), r"Write A\(\)"),
        (lambda a: (a, a), "only once"),
        (lambda a: None, "returned nothing"),
        (lambda a: A() if a.age > 0 else (), "when="),
        (in_place, "in place"),
        (lambda a: 1 // 0, "ZeroDivisionError"),
    ],
)
def test_in_a_successor(body, message):
    stand = Stand(with_rule("rule", body))
    with pytest.raises(
        ModelError, match=rf"Rule 'faulty' \(test_mistakes.py, line \d+\).*{message}"
    ):
        stand.step()
    assert (str(stand), stand.time, list(stand.modules(A).age)) == ("A A", 0, [0, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"when": lambda a: a.age}, "True or False"),
        ({"when": lambda: True}, "TypeError"),
        ({"when": True}, "must be a function"),
        ({"chance": 1.5}, "at most 1"),
        ({"chance": np.nan}, "at most 1"),
        ({"left": A}, "Only the predecessor"),
        ({"left": [A]}, "subclass of Module"),
        ({"right": "A"}, "subclass of Module"),
        ({"table": "floral"}, "no 'floral'"),
    ],
)
def test_in_a_declaration(options, message):
    with pytest.raises(ModelError, match=f"Rule 'faulty'.*{message}"):
        Stand(with_rule("rule", lambda first, *_: first, **options)).step()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (lambda a: A(), "no end"),
        (lambda a: (A(), A()), "no end"),
        (lambda a: B(1), "B has no draw rule"),
        (lambda a: a, "changes no module"),
        (lambda a: Cut(), "does nothing in a drawing"),
        (lambda a: Eye(), "does nothing in a drawing"),
        (lambda a: Torn(1, 1), "Torn needs"),
        (lambda a: Tube(1, 1, sides=1000, segments=1000), "past 200,000 triangles"),
    ],
)
def test_in_a_drawing(body, message):
    with pytest.raises(ModelError, match=f"Rule 'faulty'.*{message}"):
        Stand(with_rule("draw", body), max_modules=10_000).draw()


def test_runaway_growth_stops_at_the_stated_size():
    stand = Stand(with_rule("rule", lambda a: (a, [A()])), max_modules=1000)
    with pytest.raises(ModelError, match=r"Rule 'faulty'.* adds 512 .* limit is 1,000"):
        stand.step(100)
    assert len(stand) == 512


def test_a_decomposition_without_end():
    with pytest.raises(ModelError, match=r"Rule 'faulty'.*still matches"):
        Stand(with_rule("decompose", lambda a: A()))


def test_a_signal_that_needs_itself():
    model = with_rule("rule", lambda a: A(signal(a)))
    signal = model.signal("sum", towards="tips")
    signal.source(A)(lambda a: signal(a))
    with pytest.raises(ModelError, match="that same signal"):
        Stand(model).step()


@pytest.mark.parametrize(
    "body", [{"__annotations__": {"area": float}}, {"__annotations__": {"red": float}, "red": 0}]
)
def test_a_parameter_cannot_merge_with_a_sensors_own(body):
    with pytest.raises(ModelError, match="is taken"):
        type("Odd", (Sensor,), body)


def test_sensors_without_light():
    with pytest.raises(ModelError, match="Eye is a Sensor, but the stand has no light"):
        Stand(with_rule("rule", lambda a: Eye())).step()


@pytest.mark.parametrize(
    ("annotations", "message"),
    [
        ({"name": str}, "must be a float"),
        ({"age": float | None}, "must be a float"),
        ({"key": int}, "is taken"),
    ],
)
def test_in_a_kind(annotations, message):
    with pytest.raises(ModelError, match=message):
        type("Odd", (Module,), {"__annotations__": annotations})


@pytest.mark.parametrize(
    "options",
    [
        {"position": [0, 0]},
        {"position": [0, 0, np.nan]},
        {"azimuth": [1, 2]},
        {"position": np.zeros((2, 3)), "plant": [1, 1]},
        {"seed": 0.5},
        {"light": lc.Sky(1)},
    ],
)
def test_in_a_stand(options):
    with pytest.raises(lc.InputError):
        Stand(with_rule("rule", lambda a: a), **options)
