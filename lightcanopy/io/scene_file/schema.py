"""The keys of each table in a scene file.

Stored files must open in every later release: add keys, but never remove one or change its meaning
or default without a new `FORMAT`. Values are checked by whatever they are passed to, and None
leaves that function's default. A `Table` is checked against its own schema when it is used, so that
an error can say where it is.
"""

from typing import Any, TypeAlias

from msgspec import Struct

FORMAT = 1

Table: TypeAlias = dict[str, Any]
Number: TypeAlias = int | float
Numbers: TypeAlias = Number | list[Number]
ByBand: TypeAlias = Number | list[Number] | dict[str, Number]


class Document(Struct):
    format: int = FORMAT
    bands: list[str] | None = None
    wavelengths: Table | None = None
    ground: Number | list[Number] | Table | str | None = None
    tile: list[Number] | str | Table = "none"
    materials: dict[str, Table] = {}
    meshes: list[Table] = []
    lights: list[Table] = []
    sensors: Table | None = None
    site: Table | None = None
    weather: Table | None = None


class TileFile(Struct):
    file: str
    unit: str | None = None


class TableFile(Struct, kw_only=True):
    """The options of any table that is read."""

    sheet: str | int | None = None
    decimal: str | None = None
    skip: int | None = None
    columns: dict[str, str | int] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.sheet, int):  # A sheet is often named after a year.
            self.sheet = str(self.sheet)


class Spectrum(TableFile, kw_only=True):
    file: str
    column: str | int | None = None
    row: str | int | None = None
    unit: str | None = None
    percent: bool | None = None
    to_photons: bool | None = None


class Material(Struct):
    reflectance: ByBand
    transmittance: ByBand | None = None
    transmission: str | None = None
    back: str | Table | None = None


class Mesh(TableFile):
    file: str | None = None
    example: str | None = None
    leaf_cloud: Table | None = None
    unit: str | None = None
    up: str | None = None
    organs: str | None = None
    cut_out: bool | None = None
    voxel: Number | None = None
    material: str | None = None
    organ_materials: dict[str, str] | None = None
    optics: dict[str, str] | None = None
    keep_order: bool | None = None
    at: list[Number | list[Numbers]] | Table | None = None


class LeafCloud(Struct):
    leaf_area_index: Number
    tile: list[Number] | None = None
    height: list[Number] | None = None
    leaf_area: Number | None = None
    angles: str | Number | None = None
    seed: Number | None = None


class Sowing(Struct):
    row_spacing: Number | None = None
    density: Number | None = None
    plant_spacing: Number | None = None
    rows: Number | None = None
    plants_per_row: Number | None = None
    along: str | None = None
    turn: Number | None = None
    jitter: Number | None = None
    seed: Number | None = None


class Light(Struct, kw_only=True):
    type: str
    irradiance: ByBand | None = None
    par: Number | None = None
    r_fr: Number | None = None


class Sun(Light, kw_only=True):
    elevation: Number
    azimuth: Number


class Sky(Light, kw_only=True):
    model: str | None = None
    sun_elevation: Number | None = None
    sun_azimuth: Number | None = None
    clearness: Number | None = None
    brightness: Number | None = None


class Directions(Light, kw_only=True):
    file: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    skip: int | None = None
    columns: dict[str, str | int] | None = None
    elevation: Numbers | None = None
    azimuth: Numbers | None = None
    weight: Numbers | None = None


class Sensors(TableFile):
    file: str | None = None
    position: list[Numbers] | None = None
    normal: list[Numbers] | None = None
    exponent: Numbers | None = None
    area: Numbers | None = None
    key: int | list[int] | None = None
    id: str | int | list[str | int] | None = None


class Site(Struct):
    latitude: Number
    longitude: Number
    timezone: str | Number
    altitude: Number | None = None


class Weather(TableFile):
    file: str | None = None
    first_date: str | None = None
    last_date: str | None = None
    timezone: str | Number | None = None
    unit: str | None = None
    stamp: str | None = None
    date_order: str | None = None
    year: int | None = None
    time: str | int | None = None
    radiation: str | int | None = None
    diffuse: str | int | bool | None = None
    temperature: str | int | bool | None = None
    temperature_unit: str | None = None
    missing: Number | None = None
    gaps: str | None = None
    duplicates: str | None = None
    par_per_joule: Number | None = None
