"""index.toml, which says what runs an experiment's folder is made of.

A case's folder ends in a digest of its settings and of the release, so that a changed run can
never be taken for an old one. Stored folders depend on how it is worked out.
"""

import hashlib
import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import msgspec

import lightcanopy
from lightcanopy.errors import InputError
from lightcanopy.io.scene_file.tables import read_toml
from lightcanopy.util.reading import naming

FORMAT = 1
INDEX = "index.toml"
DIGITS = 12

_GEOMETRY = ("axes.csv", "phytomers.csv", "plant.glb")


class Case(msgspec.Struct, frozen=True, kw_only=True):
    """A treatment with one value of each swept setting."""

    treatment: str
    folder: Annotated[str, msgspec.Meta(pattern=r"\A[a-z0-9][a-z0-9._-]*\Z")]
    time_unit: str
    species: dict[str, str]
    """By the name of each member."""
    sweep: dict[str, str | bool | int | float]
    labels: dict[str, dict[str, str]] = {}
    """The titles of each member's main columns, so that reading results runs no model."""

    @property
    def title(self) -> str:
        return self.title_of(self.treatment, self.sweep)

    @staticmethod
    def title_of(treatment: str, sweep: Mapping[str, object]) -> str:
        return ", ".join([treatment, *(f"{name} = {value}" for name, value in sweep.items())])


class Replicate(NamedTuple):
    case: Case
    number: int
    seed: int

    @property
    def folder(self) -> str:
        return f"runs/{self.case.folder}/seed-{self.seed}"

    def is_whole_at(self, place: Path) -> bool:
        """Whether this very run is there, with all its tables."""
        try:
            settings = tomllib.loads((place / "run.toml").read_text("utf-8-sig"))
            files = ("steps.csv", *_GEOMETRY * bool(settings.get("geometry")))
            if settings.get("seed") != self.seed or not all(
                (place / name).stat().st_size for name in files
            ):
                return False
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return False
        # A crop that was given no end records the one that it reached.
        open_ended = {key: value for key, value in settings.items() if key != "until"}
        return any(self.case.folder.endswith(_digest(each)) for each in (settings, open_ended))


class Index(msgspec.Struct, frozen=True, kw_only=True):
    format: int = FORMAT
    version: str
    replicates: Annotated[int, msgspec.Meta(ge=1)]
    seed: int
    cases: Annotated[list[Case], msgspec.Meta(min_length=1)]

    def runs(self) -> list[Replicate]:
        """Every case has the same seeds, so that replicates are paired."""
        numbers = range(self.replicates)
        return [Replicate(case, n, self.seed + n) for case in self.cases for n in numbers]


def folder_name(title: str, settings: Mapping[str, Any]) -> str:
    """Whatever the title holds, this is one plain name."""
    words = re.findall(r"[0-9]+\.[0-9]+|[a-z0-9_]+", title.lower())
    stem = "-".join(words)[:60].strip("-._") or "case"
    return f"{stem}-{_digest({**settings, 'version': lightcanopy.__version__})}"


def _digest(settings: Mapping[str, Any]) -> str:
    own = {key: value for key, value in settings.items() if key not in ("format", "seed")}
    text = json.dumps(own, sort_keys=True, default=str)
    text = re.sub(r'"[^"]*[/\\](?=[^"/\\]+\.py:\w+@)', '"', text)  # a model's file may be moved
    return hashlib.sha256(text.encode()).hexdigest()[:DIGITS]


def read_index(folder: Path) -> Index:
    with naming(folder / INDEX):
        table = read_toml(folder / INDEX)
        require_format(table.get("format", FORMAT), FORMAT)
        try:
            return msgspec.convert(table, Index)
        except msgspec.ValidationError as error:
            raise InputError(f"It is damaged, or no experiment's: {error}.") from None


def require_format(found: object, newest: int) -> None:
    if type(found) is not int or found < 1:
        raise InputError(f"format is {found!r}. Write format = {newest}.")
    if found > newest:
        raise InputError(
            f"It has format {found}, and this release reads up to {newest}. Upgrade lightcanopy."
        )
