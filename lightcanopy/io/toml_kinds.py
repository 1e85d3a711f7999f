"""Tell the kinds of TOML file apart, so that one given to the wrong command is named as such."""

from collections.abc import Collection

from lightcanopy.errors import InputError

_USES = {
    "a single run's file": "Repeat it with `lightcanopy grow`, or `lightcanopy view` its folder.",
    "an experiment": "Give it to `lightcanopy run`.",
    "a scene file": "Give it to `lightcanopy sense`, `absorb`, `season` or `view`.",
    "a species' parameters": "Give it to `lightcanopy grow SPECIES --preset`.",
}
RUN, EXPERIMENT, SCENE, PRESET = _USES


def refuse_other_kinds(keys: Collection[str], wanted: str) -> None:
    """A file whose kind is not plain is let through, to be read for what it is wanted as."""
    if (kind := _kind_of(set(keys))) not in (None, wanted):
        raise InputError(f"This is {kind}, not {wanted}. {_USES[str(kind)]}")


def _kind_of(keys: set[str]) -> str | None:
    if {"version", "species"} <= keys:
        return RUN
    if "species" in keys and keys & {"treatments", "sweep", "replicates"}:
        return EXPERIMENT
    if "meshes" in keys:
        return SCENE
    if keys & {"variability", "seed_mass"} and not keys & {"species", "format", "treatments"}:
        return PRESET
    return None
