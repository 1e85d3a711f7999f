"""Options that say where the weather is from, as the tables of a scene file."""

import contextlib
import tomllib
from typing import Any

from lightcanopy.cli import scenes
from lightcanopy.errors import InputError


def site_table(site: str | None, timezone: str | None) -> dict[str, Any] | None:
    if (site is None) != (timezone is None):
        raise InputError(
            "--site and --timezone go together: --site 48.85,1.95 --timezone Europe/Paris."
        )
    if site is None:
        return None
    latitude, longitude = scenes.as_numbers(site, "--site", "48.85,1.95")
    return {"latitude": latitude, "longitude": longitude, "timezone": timezone}


def weather_table(settings: list[str], flag: str) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"{flag} {setting} has no value. Write NAME=VALUE: {flag} stamp=end.")
        table[name] = text
        with contextlib.suppress(tomllib.TOMLDecodeError):  # what is no number stays text
            table[name] = tomllib.loads(f"value = {text}")["value"]
    return table
