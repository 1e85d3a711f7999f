"""The model's side of the bridge: send the plants and their due sensors, and store the light."""

from typing import TypeVar

import numpy as np

from lightcanopy.bridge.messages import (
    Connection,
    Error,
    Hello,
    Light,
    Step,
    StepSensors,
    Welcome,
)
from lightcanopy.errors import InputError
from plantmodels.lsystem.drawing import Geometry
from plantmodels.lsystem.matching import Matcher, as_flags
from plantmodels.lsystem.modules import LIGHT, Column, Sensor
from plantmodels.lsystem.system import Rules
from plantmodels.lsystem.word import Kind, Table, Word

Reply = TypeVar("Reply", Welcome, Light)


class Exchange:
    def __init__(self, connection: Connection, name: str) -> None:
        if not callable(getattr(connection, "send", None)):
            raise InputError(
                f"light is {connection!r}. Give, for example, lightcanopy.Canopy(sky)."
            )
        self.connection = connection
        self._bands = self._ask(Hello(name=name), Welcome).bands
        self.unlit = frozenset(LIGHT) - self._by_name(np.zeros((0, len(self._bands)))).keys()

    def read_sensors(
        self, matcher: Matcher, rules: Rules, geometry: Geometry, frames: dict[Kind, Column]
    ) -> Word:
        """The matcher's word, in which the sensors that were due have new readings."""
        word, time = matcher.word, matcher.moment.time
        tables = [table for kind, table in word.tables.items() if issubclass(kind, Sensor)]
        due = [(table, _due_rows(matcher, rules, table)) for table in tables]
        count = sum(len(rows) for _, rows in due)
        sensors = None
        if count:
            frame = np.concatenate([frames[table.kind][rows] for table, rows in due])
            own = {
                name: np.concatenate([table.columns[name][rows] for table, rows in due])
                for name in ("exponent", "area", "key")
            }
            sensors = StepSensors(position=frame[:, :3], normal=frame[:, 3:], **own)
        step = Step(time=time, vertices=geometry.vertices, faces=geometry.faces, sensors=sensors)
        value = np.array(self._ask(step, Light).value, float)
        shape = count, len(self._bands)
        if value.shape != shape and (value.size or count):
            raise InputError(f"The light answered with shape {value.shape}, and not {shape}.")
        value = value.reshape(shape)

        updated, start = [], 0
        for table, rows in due:
            light = self._by_name(value[start : start + len(rows)])
            start += len(rows)
            reading = {name: each for name, each in light.items() if name in table.kind._fields}
            stale, fresh = {"fresh": np.array(False)}, {"fresh": np.array(True)}
            updated.append(table.with_changes([(slice(None), stale), (rows, reading | fresh)]))
        return word.with_tables(updated)

    def _by_name(self, value: Column) -> dict[str, Column]:
        light = dict(zip(self._bands, value.T, strict=True))
        if "blue" in light:
            light.setdefault("par", light["blue"])
        if "red" in light and "far_red" in light:
            light["r_fr"] = np.zeros(len(value))
            np.divide(light["red"], light["far_red"], out=light["r_fr"], where=light["far_red"] > 0)
        return light

    def _ask(self, message: Hello | Step, expected: type[Reply]) -> Reply:
        reply = self.connection.send(message)
        if not isinstance(reply, expected):
            cause = reply.message if isinstance(reply, Error) else f"It answered {reply!r}."
            raise InputError(f"The light refused the model's {type(message).__name__}: {cause}")
        return reply


def _due_rows(matcher: Matcher, rules: Rules, table: Table) -> Column:
    due = np.full(len(table), table.kind not in rules)
    for match in matcher.matches(rules.get(table.kind, []), table, "due"):
        with match.rule.blamed():
            due[match.rows] = as_flags(match.apply(), len(match.rows), "It")
    return np.flatnonzero(due)
