"""Decide which column of a weather table holds what."""

import re
from collections.abc import Mapping
from dataclasses import replace

from lightcanopy.errors import InputError, warn
from lightcanopy.io.tables.table import Table, plain_name
from lightcanopy.io.weather import columns
from lightcanopy.io.weather.formats import Format
from lightcanopy.io.weather.options import TableOptions

_CLOCK = re.compile(r"(?i)\d\d?:\d\d(:\d\d)? ?([ap]m)?")
_AIR_TEMPERATURE = re.compile(r"air_?t(?:emp|_|$)|temp\w*_air|^t_?air|^temperature_2m")
_ROLES = (
    *("radiation", "diffuse", "temperature", "coldest", "warmest"),
    *("date", "yyddd", "year", "month", "day", "doy", "hhmm", "clock", "hr", "minute"),
)


class Names:
    """The roles of names, by the format, by the name itself, and last by a looser reading."""

    def __init__(self, form: Format, described: Mapping[str, str]) -> None:
        self.form, self._described = form, described

    def sure(self, written: str) -> str:
        name = self.form.meaning(written) or written
        return name if name == "yyddd" else columns.meaning(name).role

    def loose(self, written: str) -> str:
        return self.sure(written) or columns.loose_role(written, self._described.get(written, ""))

    def is_par(self, written: str) -> bool:
        words = set(plain_name(written).split("_"))
        return self.loose(written).startswith("par") or bool({"par", "ppfd"} & words)

    def kind(self, written: str) -> str:
        """Which of the required columns a name is, if any."""
        role = self.loose(written)
        if role in ("par", "shortwave"):
            return "radiation"
        return "date" if role in ("date", "yyddd", "day", "doy", "clock") else ""


def with_roles(table: Table, names: Names, options: TableOptions) -> Table:
    """The table with the columns to use named after their roles, and the others unnamed."""
    last = table.rows[-1] + [""] * len(table.header)
    chosen = {role: table.place(column, option) for role, (option, column) in options.given.items()}
    if "date" in chosen and "clock" not in chosen and _CLOCK.fullmatch(last[chosen["date"]]):
        chosen["clock"] = chosen.pop("date")
    if len(set(chosen.values())) < len(chosen):
        raise InputError("One column is given for two things. Give each its own.")

    def refined(at: int, role: str) -> str:
        # A column called "time" or "day" may hold whole dates.
        is_date = role in ("clock", "day") and re.match(r"\w+[-/. ]\w+[-/., ]+\d|\d{8}", last[at])
        return "date" if is_date else role

    def rivals(*roles: str) -> list[int]:
        for role_of in (names.sure, names.loose):
            free = [(at, own) for at, own in enumerate(table.header) if at not in chosen.values()]
            if places := [at for at, own in free if refined(at, role_of(own)) in roles]:
                break
        ranks = ((names.form.rank(table.header[at]), at) for at in places)
        preferred = [at for _, at in sorted(own for own in ranks if own[0] is not None)]
        starts = [at for at in places if columns.stated_stamp(table.header[at]) == "start"]
        return preferred[:1] or (starts[:1] if roles == ("date",) else []) or places

    declined = {role for role in ("diffuse", "temperature") if getattr(options, role) is False}
    if options.temperature is not None or "temperature" in chosen:
        declined |= {"coldest", "warmest"}
    if {"day", "doy"} & chosen.keys():
        declined |= {"date", "yyddd", "month"} if "doy" in chosen else {"date", "yyddd"}
    for role in _ROLES:
        if role in chosen or role in declined:
            continue
        if role == "radiation":
            places = rivals("par", "shortwave")
        elif role == "diffuse":
            par = names.is_par(table.header[chosen["radiation"]])
            places = rivals("par_diffuse" if par else "shortwave_diffuse")
        else:
            places = rivals(role)
        if role == "clock" and not places and _lacks_clock(table, chosen):
            places = [at for at, cell in enumerate(last) if _CLOCK.fullmatch(cell)]
        if len(places) == 1:
            chosen[role] = places[0]
        elif role == "radiation" and not places:
            raise InputError("It has no column of radiation. Give one, as in radiation=2.")
        elif places and role == "temperature":
            warn(f"No temperature is read. {_doubt(table, role, places)}")
        elif places and not (role in ("year", "month", "day", "doy") and "date" in chosen):
            raise InputError(_doubt(table, role, places))
    if not {"temperature", "coldest"} & (chosen.keys() | declined):
        _warn_if_temperature_unread(table, names)
    roles = {place: role for role, place in chosen.items()}
    return replace(table, names=[roles.get(at, "") for at in range(len(table.header))])


def _warn_if_temperature_unread(table: Table, names: Names) -> None:
    likely = [own for own in table.header if _AIR_TEMPERATURE.search(plain_name(own))]
    if likely and "temperature" not in map(names.loose, table.header):
        warn(
            f"No temperature is read, as no column's name is known for it. If {likely[0]!r} holds "
            f'that of the air, give temperature="{likely[0]}". Otherwise give temperature=False.'
        )


def _lacks_clock(table: Table, chosen: Mapping[str, int]) -> bool:
    """Whether rows share their days, so that some column must give the time."""
    days = [chosen[role] for role in ("date", "year", "month", "day", "doy") if role in chosen]
    distinct = {tuple(row[at] for at in days) for row in table.rows}
    return "hhmm" not in chosen and 2 * len(distinct) < len(table.rows)


def _doubt(table: Table, role: str, places: list[int]) -> str:
    rivals = " and ".join(repr(table.header[at]) for at in places)
    first = table.header[places[0]]
    column = f'"{first}"' if table.header.count(first) == 1 else places[0] + 1
    options = {"date": "time", **{name: name for name in _ROLES[:3]}}
    key = {"coldest": "tmin", "warmest": "tmax"}.get(
        role, "hour" if role in _ROLES[-4:-1] else role
    )
    cure = f"{options[role]}={column}" if role in options else f'columns={{"{key}": {column}}}'
    return f"Line {table.header_line} has the columns {rivals}. Choose one, as in {cure}."
