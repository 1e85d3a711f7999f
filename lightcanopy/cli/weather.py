"""Options that say where the weather is from, as the tables of a scene file."""

import contextlib
import tomllib
from collections.abc import Iterator
from typing import Any

from lightcanopy.cli import scenes
from lightcanopy.errors import InputError


@contextlib.contextmanager
def as_options(flag: str) -> Iterator[None]:
    """Say how the options that an error about the weather names are typed here."""
    try:
        yield
    except InputError as error:
        if not str(error).startswith(("[weather]: ", "[site]: ")):
            raise
        raise InputError(
            f"{str(error).partition(': ')[2]} Here, give --site LAT,LON --timezone ZONE, "
            f"and any other option as {flag} NAME=VALUE."
        ) from None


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
