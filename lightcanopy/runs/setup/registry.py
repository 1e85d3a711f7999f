"""Find a species by its name, its file or the object itself. Finding one runs its code.

A user's species is stored as a reference, `place:name@digest`. The place is a file or a module,
and the digest is that of its source, so that an edited model is never taken for the old one.
"""

import hashlib
import importlib
import importlib.metadata
import os
import re
import reprlib
import secrets
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from lightcanopy.errors import InputError, suggest, warn
from lightcanopy.util.reading import naming, read_bytes
from plantmodels.lsystem import LSystem
from plantmodels.presets import presets_in
from plantmodels.species import Species

__all__ = ["BUILT_IN", "Found", "Species", "built_in", "find", "provide"]

BUILT_IN = ("clover", "wheat", "rice", "aster", "greenlab")

_GROUP = "lightcanopy.species"
_IN_MEMORY = "<memory>"
_REFERENCE = re.compile(r"(.+?)(?::([^\W\d]\w*))?(?:@([0-9a-f]{12}))?", re.S)


class Found(NamedTuple):
    reference: str
    name: str
    kind: Species
    source: bytes | None = None
    """Of its file, for a worker that cannot read that."""


_found: dict[str, Found] = {}
_objects: dict[LSystem | Species, Found] = {}
_lock = threading.RLock()  # a worker's threads must not see a file that is half run


def built_in(name: str) -> Species:
    kind: Species = importlib.import_module(f"plantmodels.{name}").SPECIES
    return kind


def find(species: object, folder: Path = Path()) -> Found:
    """A file is looked for from `folder`."""
    if isinstance(species, os.PathLike):
        species = os.fspath(species)
    with _lock:
        if isinstance(species, LSystem | Species):
            if species not in _objects:
                _objects[species] = _of_object(species)
            found = _objects[species]
        elif not isinstance(species, str) or not species:
            raise InputError(
                f"species is {reprlib.repr(species)}. Give a name, an LSystem or a Species. A "
                "function that builds an LSystem from parameters goes in Species(function)."
            )
        elif species in BUILT_IN:
            return Found(species, species, built_in(species))
        else:
            found = _found.get(species) or _of_text(species, folder)
        _found[found.reference] = found
        return found


def provide(reference: str, source: bytes) -> None:
    """Let `find` give a species whose file is on another machine, or has since been edited."""
    place, name, _ = _parts(reference)
    with _lock:
        if reference not in _found:
            _found[reference] = _in_module(_module_of(Path(place), source), place, name, source)


def _parts(text: str) -> tuple[str, str | None, str | None]:
    match = _REFERENCE.fullmatch(text)
    assert match is not None
    return match[1], match[2], match[3]


def _of_text(text: str, folder: Path) -> Found:
    place, name, digest = _parts(text)
    if place == _IN_MEMORY:
        raise InputError(
            f"The species {name} was made in a notebook or a function, and no file names it. Give "
            "it again in Python, as in Simulation.load(folder, species=model)."
        )
    file = (folder / Path(place).expanduser()).absolute()
    if name and place.isidentifier() and os.path.isfile(f"{file}.py"):  # noqa: PTH113
        file = Path(f"{file}.py")
    if file.suffix == ".py":
        found = _of_file(file, name, digest)
    elif name:
        with _blamed(place):
            module = importlib.import_module(place)
        found = _in_module(module, place, name, _source_of(module))._replace(source=None)
    else:
        return _of_entry_point(text, os.path.isfile(f"{file}.py"))  # noqa: PTH113
    if digest and not found.reference.endswith(digest):
        warn(f"{place} has been edited since that run, so the plants may grow differently.")
    return found


def _of_file(file: Path, name: str | None, digest: str | None) -> Found:
    here = Path(file.name).absolute()
    if not os.path.lexists(file) and here.is_file() and _digest(here.read_bytes()) == digest:
        file = here  # the run and its model have been moved
    with naming(file):
        source = read_bytes(file)
    script = sys.modules["__main__"]
    is_running = _file_of(script) == file and hasattr(script, name or "__name__")
    return _in_module(script if is_running else _module_of(file, source), str(file), name, source)


def _of_entry_point(name: str, has_file: bool) -> Found:
    points = importlib.metadata.entry_points(group=_GROUP)
    if name in points.names:
        with _blamed(points[name].value):
            return Found(name, _as_name(name), _as_species(points[name].load(), name))
    if has_file:
        raise InputError(f"species is {name!r}. To grow the model in that file, give {name}.py.")
    for other in BUILT_IN:
        if name in presets_in(built_in(other).presets):
            raise InputError(f"{name} is a preset. Grow {other} with --preset {name}.")
    raise InputError(
        f"species is {name[:200]!r}. {suggest(name, [*BUILT_IN, *sorted(points.names)])} For a "
        "model of your own, give FILE.py:NAME. `lightcanopy new NAME` writes one to start from."
    )


def _of_object(model: LSystem | Species) -> Found:
    for ours in BUILT_IN:
        if getattr(sys.modules.get(f"plantmodels.{ours}"), "SPECIES", None) is model:
            return Found(ours, ours, built_in(ours))
    taken = {each.reference for each in _objects.values()}
    script = sys.modules["__main__"]
    # A module is listed after those that it imports, but for the script.
    for module in sorted(sys.modules.copy().values(), key=lambda each: each is script):
        names = vars(module) if type(module) is ModuleType else {}
        name = next((key for key, value in list(names.items()) if value is model), None)
        if name is not None and (source := _source_of(module)) is not None:
            place = module.__name__ if module.__package__ else str(_file_of(module))
            if (found := _in_module(module, place, name, source)).reference not in taken:
                return found
    kind = _as_species(model, "species")
    name = _name_of(kind, "plant")
    return Found(f"{_IN_MEMORY}:{name.replace('-', '_')}@{secrets.token_hex(6)}", name, kind)


def _in_module(module: ModuleType, place: str, name: str | None, source: bytes | None) -> Found:
    species, systems = (
        [key for key, value in vars(module).items() if isinstance(value, kind)]
        for kind in (Species, LSystem)
    )
    if name is None and len(species or systems) == 1:
        name = (species or systems)[0]
    if name is None or not hasattr(module, name):
        if not (known := species + systems):
            raise InputError(f"{place} has no LSystem or Species outside its functions.")
        fault = "has several models: add :NAME." if name is None else f"has no {name}."
        raise InputError(f"{place} {fault} {suggest(name, known)}")
    kind = _as_species(getattr(module, name), f"{place}:{name}")
    digest = "" if source is None else f"@{_digest(source)}"
    return Found(f"{place}:{name}{digest}", _name_of(kind, name), kind, source)


def _as_species(model: object, place: str) -> Species:
    if not isinstance(model, LSystem | Species):
        raise InputError(f"{place} is {reprlib.repr(model)}. Name an LSystem or a Species.")
    return Species(model) if isinstance(model, LSystem) else model


def _name_of(kind: Species, variable: str) -> str:
    own = kind.model.name if isinstance(kind.model, LSystem) else "plant"
    return _as_name(kind.name or (variable if own == "plant" else own))


def _as_name(text: str) -> str:
    """It goes into the names of files and organs."""
    return re.sub(r"^[^A-Za-z]+", "", re.sub(r"[^A-Za-z0-9_-]", "_", text))[:40] or "plant"


def _module_of(file: Path, source: bytes) -> ModuleType:
    """As a script does, it can import the files beside it."""
    if (name := f"_lightcanopy_model_{_digest(bytes(file) + source)}") in sys.modules:
        return sys.modules[name]
    sys.modules[name] = module = ModuleType(name)
    module.__file__ = str(file)
    sys.path.insert(0, str(file.parent))
    try:
        with _blamed(str(file)):
            exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    finally:
        sys.path.remove(str(file.parent))
    return module


@contextmanager
def _blamed(place: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == place]
        where = f"{place}, line {lines[-1]}" if lines else place
        raise InputError(f"{where}: {type(error).__name__}: {error}") from error


def _file_of(module: ModuleType) -> Path | None:
    file = vars(module).get("__file__")
    return Path(file).absolute() if isinstance(file, str) and file.endswith(".py") else None


def _source_of(module: ModuleType) -> bytes | None:
    return file.read_bytes() if (file := _file_of(module)) and file.is_file() else None


def _digest(source: bytes) -> str:
    return hashlib.sha256(source).hexdigest()[:12]
