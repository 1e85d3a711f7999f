"""Repeat a stored run, as it was or with changes."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from lightcanopy.errors import InputError, diverted_warnings, suggest, warn
from lightcanopy.runs.loading import read_description, read_settings
from lightcanopy.runs.setup.climates import BUILT_IN
from lightcanopy.runs.setup.plan import OPTIONS, make_plan
from lightcanopy.runs.setup.registry import find
from lightcanopy.runs.storage.surroundings import in_folder

_FOLLOWING = ("density", "row_spacing", "plants", "endless", "par", "r_fr", "until")
"""Options whose defaults depend on other options."""


def repeating(path: Path, changes: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `grow`. A file never makes us connect to a server."""
    folder = path if path.is_dir() else path.parent
    settings = in_folder(read_settings(path), folder)
    about = read_description(folder) if path.is_dir() or path.name == "run.toml" else None
    if about is not None and about.by_hand:
        warn(f"That run was changed by hand, which is not repeated: {about.by_hand[0]}.")
    options = {k: v for k, v in settings.items() if k not in ("format", "version", "connect")}
    if unknown := min(options.keys() - {"species", *OPTIONS}, default=None):
        raise InputError(f"{path}: The key {unknown!r} is unknown. {suggest(unknown, OPTIONS)}")
    if "connect" in settings and "connect" not in changes:
        warn(f"That run took its light from {settings['connect']}. To do so again, give --connect.")
    if changes:
        options = _without_defaults(options)
    if "preset" in changes:
        options.pop("parameters", None)
    if changes.keys() & {"par", "r_fr"} or ("scene" in changes and "scene" in options):
        options.pop("lights", None)
    if "weather" in changes:
        options.pop("start", None)
    if "parameters" in changes:
        changes = changes | {"parameters": options.get("parameters", {}) | changes["parameters"]}
    return options | changes


def _without_defaults(options: dict[str, Any]) -> dict[str, Any]:
    """So that they follow the changes, as they would in a new run."""
    with diverted_warnings():
        stored = _resolved(options)
        for name in _FOLLOWING:
            fewer = {key: value for key, value in options.items() if key != name}
            with suppress(InputError):
                options = fewer if _resolved(fewer) == stored else options
    if weather := stored.get("weather"):
        is_crop = isinstance(species := options["species"], str) and find(species).kind.climate
        if is_crop and len(weather["days"]) > options.get("until", 0) + 1:  # it ended by ripening
            options = {key: value for key, value in options.items() if key != "until"}
        if weather["source"].startswith(BUILT_IN):
            options = {key: value for key, value in options.items() if key != "weather"}
            options["start"] = weather["days"][0].split()[0]
    return options


def _resolved(options: dict[str, Any]) -> dict[str, Any]:
    others = {key: value for key, value in options.items() if key != "species"}
    return make_plan(options["species"], others).settings
