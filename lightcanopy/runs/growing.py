"""Grow a built-in species, coupled to the light."""

import math
from collections.abc import Mapping

import msgspec
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import lightcanopy
from lightcanopy import checks
from lightcanopy.checks import Floats
from lightcanopy.errors import InputError
from lightcanopy.lights import daylight
from lightcanopy.mesh import Mesh
from lightcanopy.progress import progress_of
from lightcanopy.runs.catalogue import SPECIES
from lightcanopy.runs.connecting import light_for
from lightcanopy.runs.run import FORMAT, Run
from lightcanopy.sensing import MAX_RAYS
from plantmodels.lsystem import Stand
from plantmodels.species import with_settings

_MOST_STEPS = 1_000_000
_GOLDEN_ANGLE = 137.508


def grow(
    species: str,
    *,
    until: float | None = None,
    par: float | None = None,
    r_fr: float | None = None,
    light: str = "local",
    plants: int = 1,
    density: float | None = None,
    parameters: Mapping[str, object] | None = None,
    rays: int = 20,
    seed: int = 0,
    geometry: bool = True,
    max_modules: int = 5_000_000,
    connect: str | None = None,
    origin: ArrayLike | None = None,
    progress: bool = True,
) -> Run:
    """Grow plants under a uniform sky.

    Args:
        species: "clover".
        until: the time to stop at, in the species' own unit. For clover it is 19 phyllochrons.
        par: on open ground, in µmol/m²/s; 500 by default.
        r_fr: the sky's red to far-red ratio; 1.15 by default.
        light: "local" traces the light at each organ; "fixed" gives each the light above.
        plants: how many to sow, on a square grid.
        density: plants a m². For clover it is 100.
        parameters: values by name, in place of the species' defaults.
        rays: for each sensor.
        seed: picks the plants' variation and the rays.
        geometry: False leaves out the mesh and the tables by organ.
        max_modules: growth past this many modules is an error.
        connect: the address of a server to take the light from, as for `Client`. Its own lights
            stay unless `par` or `r_fr` is given.
        origin: x and y of the first plant, in metres. The default is 0, 0.
        progress: whether a long run reports its progress on standard error.
    """
    kind = SPECIES[checks.as_choice(species, "species", SPECIES)]
    checks.require_type(parameters or {}, Mapping, "parameters", "Write {'name': value}.")
    resolved = with_settings(kind.parameters, parameters or {})
    model = kind.model(resolved)
    own_sky = connect is None or par is not None or r_fr is not None
    par, r_fr = 500 if par is None else par, 1.15 if r_fr is None else r_fr
    sky = daylight(par, r_fr)
    until = checks.as_number(kind.until if until is None else until, "until")
    if not 0 < until <= _MOST_STEPS * model.dt:
        most = f"{_MOST_STEPS * model.dt:,.0f} {kind.time_unit}"
        raise InputError(f"until is {until:g}. Give a time above 0, up to {most}.")
    density = checks.as_number(kind.density if density is None else density, "density")
    if density < 1e-6:
        raise InputError(f"density is {density:g}. Give the plants a m², such as {kind.density}.")
    checks.require_type(geometry, bool, "geometry", "Give True or False.")
    settings = {
        "species": species,
        "until": until,
        "par": float(par),
        "r_fr": float(r_fr),
        "light": checks.as_choice(light, "light", ("local", "fixed")),
        "plants": (plants := checks.as_whole_number(plants, "plants", 1, 1_000_000)),
        "density": density,
        "rays": (rays := checks.as_whole_number(rays, "rays", 1, MAX_RAYS)),
        "seed": (seed := checks.as_whole_number(seed, "seed", 0, 2**63 - 1)),  # TOML's largest
        "geometry": geometry,
        "max_modules": (
            max_modules := checks.as_whole_number(max_modules, "max_modules", 1, 2**28)
        ),
        "parameters": msgspec.to_builtins(resolved),
    }
    position, azimuth = sow(plants, density)
    if origin is not None:
        position[:, :2] += (origin := _as_origin(origin))
        settings["origin"] = origin.tolist()
    if connect is not None:
        checks.require_type(connect, str, "connect", "Write 'HOST:PORT' or 'stdio'.")
        settings["connect"] = connect
    if own_sky:
        kind.check_sky(par, r_fr, resolved)
    else:
        del settings["par"], settings["r_fr"]

    count = max(1, math.ceil(until / model.dt - 1e-6))
    with light_for(connect, sky if own_sky else None, rays, seed, light == "fixed") as canopy:
        stand = Stand(
            model, position, azimuth=azimuth, seed=seed, light=canopy, max_modules=max_modules
        )
        rows = [{"time": stand.time, **kind.measure(stand, resolved)}]
        with progress_of(f"Growing {species}", count, progress, steady=False) as advance:
            for _ in range(count):
                stand.step()
                rows.append({"time": stand.time, **kind.measure(stand, resolved)})
                advance(1)

    axes, phytomers = kind.tabulate(stand, resolved) if geometry else (None, None)
    return Run(
        settings={"format": FORMAT, "version": lightcanopy.__version__, **settings},
        steps=pd.DataFrame(rows),
        axes=axes,
        phytomers=phytomers,
        mesh=_mesh_of(stand) if geometry else None,
    )


def sow(plants: int, density: float) -> tuple[Floats, Floats]:
    """Positions on a square grid, and azimuths. The first plant is at the origin, heading east.

    The square fills from its middle outwards, so more plants never move those before them.
    """
    index = np.arange(plants)
    shell = np.sqrt(index).astype(int)
    along = index - shell**2
    ranks = np.column_stack([np.minimum(shell, 2 * shell - along), np.minimum(shell, along)])
    cells = np.column_stack([np.where(ranks % 2, (ranks + 1) // 2, -ranks // 2), np.zeros(plants)])
    return cells / math.sqrt(density), (90 + _GOLDEN_ANGLE * index) % 360


def _as_origin(value: ArrayLike) -> Floats:
    origin = checks.as_floats(value, "origin")
    if origin.shape != (2,):
        raise InputError(f"origin has shape {origin.shape}. Give x and y, in metres.")
    checks.require_coordinates(origin, "origin")
    return origin


def _mesh_of(stand: Stand) -> Mesh:
    drawn = stand.draw()
    names = np.array(drawn.organ_names, dtype=object)
    return Mesh(drawn.vertices, drawn.faces, organ=names[drawn.organ])
