"""checkpoint.npz: what a run needs, beside its frames and its scene, to go on."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

from lightcanopy.bridge.conversions import step_material
from lightcanopy.bridge.messages import Step, StepMaterial, StepMesh
from lightcanopy.bridge.server.plants import Plants
from lightcanopy.errors import InputError, diverted_warnings
from lightcanopy.runs.loading import read_frames, read_settings
from lightcanopy.runs.run import CHECKPOINT
from lightcanopy.runs.setup.daily_weather import Record
from lightcanopy.runs.setup.plan import Plan, make_plan
from lightcanopy.runs.setup.registry import find
from lightcanopy.runs.stepping import Grown, Progress
from lightcanopy.runs.storage.arrays import (
    Arrays,
    damage_reported,
    read_arrays,
    under,
    write_arrays,
)
from lightcanopy.runs.storage.surroundings import in_folder
from lightcanopy.scene.material import CLOVER_LEAF


def checkpoint_writer(plan: Plan, progress: Progress) -> Callable[[Path], None]:
    """It holds plain data and no model, so that a `Run` can go to another process."""
    arrays: dict[str, Any] = {}
    members = {}
    for index, grown in progress.members.items():
        pieces = grown.standing.arrays()
        arrays |= {f"{index}.state.{name}": each for name, each in grown.state.items()}
        for number, piece in enumerate(pieces.values()):
            arrays |= {f"{index}.mesh.{number}.{name}": each for name, each in piece.items()}
        members[index] = {
            "steps": grown.steps,
            "measures": grown.measures,
            "meshes": list(pieces),
            "materials": msgspec.to_builtins([*map(step_material, grown.standing.materials)]),
        }
    header = {
        "settings": plan.settings | {"weather": plan.record and plan.record.table},
        "members": members,
        "rows": progress.all_rows(),
        **{
            name: getattr(progress, name) for name in ("time", "cuts", "by_hand", "bands", "mature")
        },
    }
    return partial(write_arrays, header=header, arrays=arrays)


def read_checkpoint(
    folder: Path, species: object, changes: Mapping[str, Any]
) -> tuple[Plan, Progress]:
    """`species` stands in for the stored one, or in a mixture for some of them by name."""
    read_settings(folder)
    if not (file := folder / CHECKPOINT).exists():
        raise InputError(
            f"{folder} has no {CHECKPOINT}, so it cannot go on. `lightcanopy grow {folder}` grows "
            "it again from the start."
        )
    header, arrays = read_arrays(file)
    with damage_reported(file):
        options = in_folder(header["settings"], folder)
        options["weather"] = options["weather"] and Record.of(options["weather"])
        stored = options.pop("species")
    if "connect" in options and "connect" not in changes:  # a file never makes us connect
        raise InputError(f"That run took its light from {options['connect']}. Give --connect.")
    found = _with_species(stored, species)
    with diverted_warnings():  # they were given when it began
        plan = make_plan(found, {**options, **changes})
    with damage_reported(file):
        members = {
            int(index): _grown(member, under(f"{index}.", arrays), plan.bands)
            for index, member in header["members"].items()
        }
        return plan, Progress(
            time=header["time"],
            members=members,
            rows=((), *header["rows"]),
            shapes=read_frames(folder),
            cuts=tuple(map(tuple, header["cuts"])),
            by_hand=tuple(header["by_hand"]),
            bands=tuple(header["bands"]),
            mature=header["mature"],
        )


def _with_species(stored: Any, given: Any) -> Any:
    if isinstance(stored, str):
        return find(stored if given is None else given).reference
    given = {} if given is None else given
    names = [member["name"] for member in stored]
    if not isinstance(given, Mapping) or given.keys() - set(names):
        raise InputError(f"For a mixture, give species by the names {', '.join(names)}.")
    return [m | {"species": find(given.get(m["name"], m["species"])).reference} for m in stored]


def _grown(member: Mapping[str, Any], arrays: Arrays, bands: tuple[str, ...]) -> Grown:
    pieces = {name: under(f"mesh.{n}.", arrays) for n, name in enumerate(member["meshes"])}
    unnamed: dict[str, Any] = pieces.pop("", {})
    step = Step(
        time=0,
        **unnamed,
        meshes=[StepMesh(name=name, **piece) for name, piece in pieces.items()],
        materials=msgspec.convert(member["materials"], list[StepMaterial]),
    )
    standing = Plants(bands=bands, default_material=CLOVER_LEAF).after(step)
    return Grown(member["steps"], under("state.", arrays), standing, member["measures"])
