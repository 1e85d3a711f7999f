"""The SCENE argument, and the options that the commands which trace one share."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import lightcanopy as lc
from lightcanopy.errors import InputError

_EXAMPLE = "example"

SceneName = Annotated[
    str,
    Argument(
        metavar="SCENE",
        help="A TOML scene file, a plant (OBJ, PLY, glTF, OPF, LAS and others), or 'example'.",
    ),
]
SensorFile = Annotated[
    Path | None,
    Option(
        help="A CSV or .xlsx table with x,y,z in metres, and optionally id,nx,ny,nz,exponent,area."
    ),
]
Unit = Annotated[
    str | None,
    Option(help="The mesh's unit: m, dm, cm, mm, um, in or ft.  [default: the file's, or m]"),
]
Up = Annotated[
    str | None, Option(help="The mesh's upward axis, y or z.  [default: y for glTF, else z]")
]
Ground = Annotated[
    str | None, Option(help="The albedo of the ground at z = 0, or 'none'.  [default: 0.2]")
]
Tile = Annotated[
    str | None, Option(metavar="XMIN,YMIN,XMAX,YMAX", help="Repeat this rectangle, in metres.")
]
Par = Annotated[
    float | None,
    Option(help="PAR on open ground, as in µmol/m²/s. Results take its unit.  [default: 500]"),
]
RedFarRed = Annotated[float | None, Option(help="The sky's red to far-red ratio.  [default: 1.15]")]
TargetError = Annotated[
    float | None, Option(help="Trace until each error is this share of its value (0.05 is 5%).")
]
Seed = Annotated[int, Option(help="The same seed gives the same result.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Trace on the workers of this Dask scheduler.")
]
Backend = Annotated[str, Option(help="Choose auto, cpu, cuda or embree. See `lightcanopy info`.")]
Out = Annotated[
    Path | None,
    Option(help="Write a table (.csv, .parquet) or a mesh coloured by light (.ply, .glb)."),
]
Colour = Annotated[
    str | None,
    Option("--colour", "--color", help="The band or column that a mesh shows.  [default: par]"),
]
Organs = Annotated[
    str | None,
    Option(help="Name the mesh's organs by group or by material.  [default: group]"),
]
Whole = Annotated[
    bool, Option("--no-cut-out", help="Do not cut away the clear parts of leaf textures.")
]
Voxel = Annotated[
    float | None, Option(help="Make leaves of a point cloud, in voxels of this side in metres.")
]
Timezone = Annotated[str | None, Option(help="The time zone, such as Europe/Paris or UTC+05:30.")]
Sheet = Annotated[str | None, Option(help="The name of the sheet, if a workbook has several.")]
Decimal = Annotated[
    str | None, Option(metavar=".|,", help="A table's decimal mark, if that is in doubt.")
]
Skip = Annotated[int | None, Option(metavar="N", help="Pass over a table's first N lines.")]
Columns = Annotated[
    str | None,
    Option(metavar="NAME=COLUMN,...", help="A table's columns by name or number: x=2,y=3,z=4."),
]


def table_options(
    sheet: str | None, decimal: str | None, skip: int | None, columns: str | None
) -> dict[str, Any]:
    """Those that were given, as a reader takes them."""
    options: dict[str, Any] = {"sheet": sheet, "decimal": decimal, "skip": skip}
    if columns is not None:
        pairs = [[word.strip() for word in pair.split("=")] for pair in columns.split(",")]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError(f"--columns is {columns!r}. Write it like --columns x=2,y=3,z=height.")
        options["columns"] = {key: int(own) if own.isdecimal() else own for key, own in pairs}
    return {key: value for key, value in options.items() if value is not None}


def load_scene(
    name: str | None,
    *,
    unit: str | None,
    up: str | None,
    ground: str | None,
    tile: str | None,
    organs: str | None = None,
    whole: bool = False,
    voxel: float | None = None,
) -> "lc.SceneFile":
    """A scene file, or what one would say of a mesh. `ground` and `tile` replace its own."""
    suffix = Path(name or "").suffix.lower()
    is_scene_file = suffix == ".toml" or (suffix == ".ops" and not organs)
    if voxel is not None and (is_scene_file or name in (None, _EXAMPLE)):
        raise InputError("--voxel is for a point cloud. In a scene file, each mesh has its own.")
    if (organs or whole) and (is_scene_file or name in (None, _EXAMPLE)):
        raise InputError(
            "--organs and --no-cut-out are for a mesh file. In a scene file, each mesh has its own "
            "organs and cut_out."
        )
    if name is None and (unit or up):
        raise InputError(
            "--unit and --up are for a mesh file, and there is none. Use metres, z up."
        )
    if name is not None and is_scene_file:
        if unit or up:
            raise InputError(
                f"--unit and --up are for a mesh file. In {name}, each mesh has its own."
            )
        found = lc.read_scene(name)
        _override(found.scene, ground, tile)
        return found
    found = lc.SceneFile(scene=lc.Scene(), lights=[], sensors=None)
    _override(found.scene, ground, tile)
    if name is None:
        return found
    if suffix == ".ops" and tile is None:
        found.scene.tile = lc.read_scene(name).scene.tile
    if name != _EXAMPLE:
        organs = "group" if organs is None else organs
        mesh = lc.read_mesh(name, unit=unit, up=up, organs=organs, cut_out=not whole, voxel=voxel)
        found.scene.add(mesh)
        return found
    from lightcanopy.canopies.example import example_sensors

    if (unit or "m", up or "z") != ("m", "z"):
        raise InputError("The example is in metres with z up. Leave out --unit and --up.")
    found.scene.add(lc.example_plant())
    return replace(found, sensors=example_sensors())


def lights_of(
    found: "lc.SceneFile", par: float | None, r_fr: float | None
) -> "list[lc.Sun | lc.Sky]":
    """The file's lights, or else a uniform sky of daylight."""
    given = {name: value for name, value in (("par", par), ("r_fr", r_fr)) if value is not None}
    if found.lights and given:
        raise InputError(
            "The scene file has its own lights. Leave out --par and --r-fr, or edit it."
        )
    return found.lights or [lc.Sky(lc.daylight(**given))]


def sensors_of(found: "lc.SceneFile", table: Path | None, **reading: Any) -> "lc.Sensors":
    reading = {key: value for key, value in reading.items() if value is not None}
    if table is not None:
        return lc.read_sensors(table, **reading)
    if reading:
        raise InputError(
            "--sheet, --decimal, --skip and --columns are for the table of --sensors. Give that."
        )
    if found.sensors is None:
        raise InputError("Say where to measure: --sensors FILE, a table of x,y,z in metres.")
    return found.sensors


def as_numbers(text: str, option: str, example: str) -> list[float]:
    """As many numbers as in `example`, with commas between."""
    try:
        numbers = [float(word) for word in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != example.count(",") + 1:
        raise InputError(f"{option} is {text!r}. Write it like {option} {example}.")
    return numbers


def _override(scene: "lc.Scene", ground: str | None, tile: str | None) -> None:
    if tile is not None:
        scene.tile = None if tile.lower() == "none" else as_numbers(tile, "--tile", "0,0,0.5,0.25")
    if ground is not None:
        scene.ground = _as_albedo(ground)


def _as_albedo(text: str) -> float | None:
    if text.lower() == "none":
        return None
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--ground is {text!r}. Give an albedo from 0 to 1, or 'none'.") from None
