import math
import tomllib

import msgspec
import numpy as np
import pytest

from lightcanopy import InputError
from plantmodels.presets import as_table, from_table, with_settings


class Organ(msgspec.Struct, frozen=True):
    sink: float = 1
    span: int = 1


class Made(msgspec.Struct, frozen=True, kw_only=True):
    name: str = ""
    feedback: bool = True
    limit: float = math.inf
    switch: int | None = None
    sizes: tuple[float, ...] = (1, 2)
    leaf: Organ = Organ()
    others: tuple[Organ, ...] = (Organ(),)


def test_text_and_parts_are_set():
    settings = {"name": "12", "feedback": "False", "switch": "3", "sizes": "[4, 5, 6]"}
    made = with_settings(Made(), settings | {"leaf.sink": "0.5", "others.0.sink": np.float32(2)})
    assert made == Made(
        name="12", feedback=False, switch=3, sizes=(4, 5, 6), leaf=Organ(0.5), others=(Organ(2),)
    )


@pytest.mark.parametrize("table", [{"sink": 2}, "{sink=2}"])
def test_a_table_changes_only_the_parts_that_it_names(table):
    assert with_settings(Made(leaf=Organ(span=5)), {"leaf": table}).leaf == Organ(2, 5)


def test_toml_holds_every_value():
    text = msgspec.toml.encode(as_table(Made())).decode()
    assert from_table(Made, tomllib.loads(text)) == Made()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"leaf.snk": 1}, "Did you mean 'sink'"),
        ({"others": [{"snk": 1}]}, "no parameter 'others.0.snk'"),
        ({"sizes.2": 1}, "has 2 entries, from 0"),
        ({"sizes.0": "nan"}, "sizes.0 is nan"),
        ({"sizes": "1,2"}, "sizes is '1,2'"),
        ({"limit": True}, "limit is True. Give a number.$"),
        ({"leaf.sink": "1,5"}, "parameter leaf.sink is '1,5'. Give a number, with a point.$"),
        ({"sink": 1}, "Did you mean 'leaf.sink'"),
        ({"limit.a": 1}, "has no parts"),
        ({"feedback": "maybe"}, "feedback is 'maybe'"),
    ],
)
def test_a_mistake_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        with_settings(Made(), settings)
