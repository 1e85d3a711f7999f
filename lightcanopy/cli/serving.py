"""The options of `serve` that decide its answers. A recording keeps them for its replay."""

from pathlib import Path
from typing import Self

import msgspec

import lightcanopy as lc
from lightcanopy.bridge.server.barrier import Barrier
from lightcanopy.bridge.server.recording import FORMAT, Heading
from lightcanopy.bridge.server.shared_scene import Settings, SharedScene
from lightcanopy.bridge.wire.limits import Limits
from lightcanopy.cli import scenes
from lightcanopy.errors import InputError, warn
from lightcanopy.spectra.bands import DEFAULT_BANDS


class CanopyOptions(msgspec.Struct, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    scene: str | None = None
    unit: str | None = None
    up: str | None = None
    ground: str | None = None
    tile: str | None = None
    par: float | None = None
    r_fr: float | None = None
    rays: int
    total_rays: int | None = None
    seed: int
    backend: str
    clients: int

    @classmethod
    def of(cls, heading: Heading, **changes: str | None) -> Self:
        given = {name: value for name, value in changes.items() if value is not None}
        try:
            return msgspec.convert(heading.options | given, cls)
        except msgspec.ValidationError as error:
            raise InputError(f"The options in its first line: {error}.") from None

    def heading(self) -> Heading:
        options = msgspec.to_builtins(self)
        if self.scene not in (None, "example"):
            options["scene"] = str(Path(options["scene"]).expanduser().absolute())
        return Heading(FORMAT, lc.__version__, options)

    def barrier(self, message_bytes: int = Limits.message_bytes) -> Barrier:
        found = scenes.load_scene(
            self.scene, unit=self.unit, up=self.up, ground=self.ground, tile=self.tile
        )
        if found.weather is not None:
            warn("A server does not use the scene's [weather]. A client can send lights each step.")
        has_optics = set(found.scene.bands) <= {"par", *DEFAULT_BANDS}
        shared_scene = SharedScene(
            scenes.lights_of(found, self.par, self.r_fr),
            scene=found.scene,
            material=lc.CLOVER_LEAF if has_optics else None,
            settings=Settings(rays=self.rays, total_rays=self.total_rays, seed=self.seed),
            backend=self.backend,
        )
        return Barrier(
            shared_scene, quorum=self.clients, limits=Limits(message_bytes=message_bytes)
        )
