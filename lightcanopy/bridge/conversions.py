"""Lights and materials as a message holds them, and back."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec

from lightcanopy.bridge.messages import Step, StepLight, StepMaterial
from lightcanopy.io.scene_file.lights import make_light
from lightcanopy.scene.lights import Sky, Sun, direction_table, model_parameters
from lightcanopy.scene.material import Material


def step_light(light: Sun | Sky) -> StepLight:
    own: dict[str, Any]
    if isinstance(light, Sun):
        own = {"type": "sun", "elevation": light.elevation, "azimuth": light.azimuth}
    elif (table := direction_table(light)) is not None:
        elevation, azimuth, weight = table.T.tolist()
        own = {"type": "directions", "elevation": elevation, "azimuth": azimuth, "weight": weight}
    else:
        own = {"type": "sky", "model": light.model, **model_parameters(light)}
    irradiance: Any = light.irradiance
    return StepLight(
        irradiance=list(irradiance) if isinstance(irradiance, tuple) else irradiance, **own
    )


def with_step_lights(message: Any) -> Any:
    """A message in which each `Sun` and `Sky` has become a `StepLight`."""
    if not isinstance(message, Step):
        return message
    lights: Any = [message.lights] if isinstance(message.lights, Sun | Sky) else message.lights
    if not isinstance(lights, list | tuple):
        return message
    sent = [step_light(each) if isinstance(each, Sun | Sky) else each for each in lights]
    return msgspec.structs.replace(message, lights=sent)


def lights_of(sent: Sequence[StepLight], bands: Sequence[str]) -> list[Sun | Sky]:
    return [make_light(_as_table(light), bands, Path()) for light in sent]


def _as_table(light: StepLight) -> dict[str, Any]:
    table: dict[str, Any] = msgspec.to_builtins(light, enc_hook=lambda array: array.tolist())
    return {key: list(each) if isinstance(each, tuple) else each for key, each in table.items()}


def step_material(material: Material) -> StepMaterial:
    own = {name: getattr(material, name) for name in ("reflectance", "transmittance")}
    back = None if material.back is None else step_material(material.back)
    return StepMaterial(**own, transmission=material.transmission, back=back)


def material_of(sent: StepMaterial, name: str | None = None) -> Material:
    transmission: Any = sent.transmission
    back = None if sent.back is None else material_of(sent.back)
    return Material(
        sent.reflectance, sent.transmittance, transmission=transmission, back=back, name=name
    )
