"""The optics of leaves and other surfaces."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from lightcanopy.errors import InputError
from lightcanopy.spectra.bands import ByBand, as_fractions
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats

_SUM_ROUNDING = 1e-6  # lets float32 values that add up to 1 pass


class Material:
    """How a surface reflects and transmits. It cannot be edited: give the part a new one.

    The values of the front, or of the back, apply to the light that arrives on that face.

    Args:
        reflectance: The share of the light that is reflected, diffusely (Lambertian).
        transmittance: The share of the light that is let through.
        transmission: With "direct", that light goes straight on. With "diffuse", it is Lambertian.
        back: The material of the back face, if it differs from the front.
        name: The label that it has in results by material.
    """

    __slots__ = ("_back", "_name", "_reflectance", "_transmission", "_transmittance")

    def __init__(
        self,
        reflectance: ByBand,
        transmittance: ByBand = 0,
        *,
        transmission: Literal["direct", "diffuse"] = "direct",
        back: "Material | None" = None,
        name: str | None = None,
    ) -> None:
        if name is not None:
            checks.require_type(name, str, "name", 'Write name="leaf".')
        self._name = name
        self._reflectance = as_fractions(reflectance, "reflectance")
        self._transmittance = as_fractions(transmittance, "transmittance")
        self._transmission = checks.as_choice(transmission, "transmission", ("direct", "diffuse"))
        if back is not None:
            checks.require_type(back, Material, "back", "Write back=Material(...).")
            if back.back is not None:
                raise InputError("back has a back of its own. A surface has two faces: drop it.")
        self._back = back
        self._check_what_can_be_paired()

    @property
    def reflectance(self) -> ByBand:
        """The share of the light that is reflected, in the form in which it was given."""
        return self._reflectance.as_given()

    @property
    def transmittance(self) -> ByBand:
        """The share of the light that is let through, in the form in which it was given."""
        return self._transmittance.as_given()

    @property
    def transmission(self) -> str:
        """How light passes through: "direct" or "diffuse"."""
        return self._transmission

    @property
    def back(self) -> "Material | None":
        """The material of the back face, or None if it is the same as the front."""
        return self._back

    @property
    def name(self) -> str | None:
        """The label in results by material, or None."""
        return self._name

    def __repr__(self) -> str:
        back = f", back={self.back!r}" if self.back else ""
        name = f", name={self.name!r}" if self.name else ""
        values = f"{self.reflectance}, {self.transmittance}"
        return f"Material({values}, transmission={self.transmission!r}{back}{name})"

    def _check_what_can_be_paired(self) -> None:
        """Refuse a sum above 1 now. A mapping beside a sequence has to wait for a scene's bands."""
        varying = [each for each in (self._reflectance, self._transmittance) if each.values.ndim]
        if all(each.bands is None for each in varying):
            counts = [len(each.values) for each in varying] or [1]
            if counts[0] != counts[-1]:
                raise InputError(
                    f"reflectance has {counts[0]} values and transmittance has {counts[-1]}. "
                    "Give each one value for each band, or a single number for all."
                )
            face_optics(self, [f"number {index + 1}" for index in range(counts[0])])
        elif all(each.bands is not None for each in varying):
            first, last = varying[0].bands or (), varying[-1].bands or ()
            face_optics(self, [band for band in first if band in last])


def face_optics(material: Material, bands: Sequence[str]) -> tuple[Floats, Floats]:
    """The reflectance and transmittance of the material's front, in each of `bands`."""
    reflectance = material._reflectance.resolve(bands)
    transmittance = material._transmittance.resolve(bands)
    total = reflectance + transmittance
    if (total > 1 + _SUM_ROUNDING).any():
        band = int(np.argmax(total))
        raise InputError(
            f"reflectance {reflectance[band]:g} + transmittance {transmittance[band]:g} is "
            f"{total[band]:.7g} in band {bands[band]}, more light than arrives. "
            "Lower them until their sum is at most 1."
        )
    return reflectance, transmittance


CLOVER_LEAF = Material(
    {"blue": 0.055, "red": 0.053, "far_red": 0.426, "par": 0.055},
    {"blue": 0.005, "red": 0.020, "far_red": 0.405, "par": 0.005},
    name="clover_leaf",
)
"""A white clover leaf at 450, 660 and 730 nm (Gautier et al. 2000). Blue stands for PAR."""
