"""The model's side of the bridge: send the plants and what is due, and store the light."""

import numpy as np

from lightcanopy.bridge.messages import (
    Connection,
    Hello,
    Light,
    Step,
    StepSensors,
    Welcome,
)
from lightcanopy.errors import InputError
from plantmodels.asking import ask
from plantmodels.lsystem.drawing import Geometry
from plantmodels.lsystem.matching import Matcher, as_flags
from plantmodels.lsystem.modules import LIGHT, LIT, Absorber, Column, Sensor
from plantmodels.lsystem.system import Rules
from plantmodels.lsystem.word import Kind, Table, Word

Due = dict[Kind, Column]
"""The rows of each kind that need light."""


class Exchange:
    def __init__(self, connection: Connection, name: str) -> None:
        if not callable(getattr(connection, "send", None)):
            raise InputError(
                f"light is {connection!r}. Give, for example, lightcanopy.Canopy(sky)."
            )
        self.connection = connection
        welcome = ask(connection, Hello(name=name), Welcome, "The light refused the model's Hello")
        self._bands, self._par = welcome.bands, welcome.par_index
        self.labelled = False
        unlit = frozenset(LIGHT) - self._readings(np.zeros((0, len(self._bands)))).keys()
        self.unlit = unlit | ({"absorbed_par"} if self._par is None else set())

    def read_light(
        self, matcher: Matcher, rules: Rules, geometry: Geometry, frames: dict[Kind, Column]
    ) -> Word:
        """The matcher's word, in which the sensors and absorbers that were due have new light."""
        word = matcher.word
        due = {
            kind: _due_rows(matcher, rules, table)
            for kind, table in word.tables.items()
            if issubclass(kind, LIT)
        }
        sensors: Due = {kind: rows for kind, rows in due.items() if issubclass(kind, Sensor)}
        organs: Due = {k: rows for k, rows in due.items() if issubclass(k, Absorber) and len(rows)}
        # A face is labelled with its module's place in the word, which holds for one step only.
        labels: object = geometry._owner if organs else () if self.labelled else None
        step = Step(
            time=matcher.moment.time,
            vertices=geometry.vertices,
            faces=geometry.faces,
            organ=labels,
            sensors=_as_sent(word, sensors, frames),
            absorb=bool(organs),
        )
        light = ask(self.connection, step, Light, "The light refused the model's Step")
        self.labelled = bool(organs)
        word = word.with_tables(self._sensed(word, sensors, light))
        return word.with_tables(self._absorbed(word, organs, light)) if organs else word

    def _sensed(self, word: Word, due: Due, light: Light) -> list[Table]:
        value = np.array(light.value, float)
        count = sum(map(len, due.values()))
        shape = count, len(self._bands)
        if value.shape != shape and (value.size or count):
            raise InputError(f"The light answered with shape {value.shape}, and not {shape}.")
        value = value.reshape(shape)

        updated, start = [], 0
        for kind, rows in due.items():
            readings = self._readings(value[start : start + len(rows)])
            start += len(rows)
            own = {name: each for name, each in readings.items() if name in kind._fields}
            stale, fresh = {"fresh": np.array(False)}, {"fresh": np.array(True)}
            table = word.tables[kind]
            updated.append(table.with_changes([(slice(None), stale), (rows, own | fresh)]))
        return updated

    def _absorbed(self, word: Word, due: Due, light: Light) -> list[Table]:
        if light.absorbed is None:
            raise InputError("The light was asked what organs absorb, and did not answer that.")
        area = np.zeros(len(word.kinds))
        value, stderr = np.zeros((2, len(word.kinds), len(self._bands)))
        places = np.array(light.absorbed.organ, np.int64)
        area[places] = light.absorbed.area
        value[places] = np.reshape(light.absorbed.value, (len(places), len(self._bands)))
        stderr[places] = np.reshape(light.absorbed.stderr, (len(places), len(self._bands)))

        updated = []
        for kind, rows in due.items():
            places = word.places[kind][rows]
            own = {
                name: each
                for pattern, values in (("absorbed_{}", value), ("absorbed_{}_stderr", stderr))
                for band, each in self._by_band(values[places]).items()
                if (name := pattern.format(band)) in kind._fields
            }
            own["drawn_area"] = area[places]
            updated.append(word.tables[kind].with_changes([(rows, own)]))
        return updated

    def _by_band(self, value: Column) -> dict[str, Column]:
        light = dict(zip(self._bands, value.T, strict=True))
        return light if self._par is None else light | {"par": value[:, self._par]}

    def _readings(self, value: Column) -> dict[str, Column]:
        light = self._by_band(value)
        if "red" in light and "far_red" in light:
            light["r_fr"] = np.zeros(len(value))
            np.divide(light["red"], light["far_red"], out=light["r_fr"], where=light["far_red"] > 0)
        return light


def _as_sent(word: Word, due: Due, frames: dict[Kind, Column]) -> StepSensors | None:
    if not any(map(len, due.values())):
        return None
    frame = np.concatenate([frames[kind][rows] for kind, rows in due.items()])
    own = {
        name: np.concatenate([word.tables[kind].columns[name][rows] for kind, rows in due.items()])
        for name in ("exponent", "area", "key")
    }
    return StepSensors(position=frame[:, :3], normal=frame[:, 3:], **own)


def _due_rows(matcher: Matcher, rules: Rules, table: Table) -> Column:
    due = np.full(len(table), table.kind not in rules)
    for match in matcher.matches(rules.get(table.kind, []), table, "due"):
        with match.rule.blamed():
            due[match.rows] = as_flags(match.apply(), len(match.rows), "It")
    return np.flatnonzero(due)
