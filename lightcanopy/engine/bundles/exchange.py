"""One exchange of light: bundles carry what the patches send, and the patches then scatter it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lightcanopy.engine.bundles.batches import Batch
from lightcanopy.engine.bundles.casting import Caster, Casters
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.bundles.layout import (
    CLEAR_SIDE,
    TAG,
    TALLIES,
    WEIGHT,
    Chain,
    Optics,
    Patches,
)
from lightcanopy_kernels.bundles.radiosity import Estimator, estimate_irradiance, scatter
from lightcanopy_kernels.bundles.sweep import BUNDLE_ROWS, MARK, SCALE, SKY, Light, carry
from lightcanopy_kernels.runtime.arrays import Float32s, aligned_zeros
from lightcanopy_kernels.runtime.channels import CHANNELS
from lightcanopy_kernels.runtime.threads import run_all

_PATCHES_IN_TASK = 1 << 14


class Mode(NamedTuple):
    """The dominant mode: the pattern of light that fades most slowly from bounce to bounce.

    A change in the scattered light would go on in this pattern through many exchanges. Adding all
    of that at once (rebalancing) makes each batch nearly independent of the one before.
    """

    flux: Float32s
    """(band groups, elements, 2, CHANNELS), scaled so that it scatters a flux of 1."""
    gain: Floats
    """(band groups, CHANNELS): r / (1 - r), where the share r of it is left after a bounce."""


class Exchange:
    """The light on a set of patches. Its arrays have one entry for each group of bands."""

    def __init__(
        self,
        patches: Patches,
        first_ground: int,
        optics: list[Optics],
        lit: Float32s,
        casters: Casters,
    ) -> None:
        """`lit` is the irradiance of open ground. At first, nothing is sent."""
        self.patches, self.first_ground = patches, first_ground
        self._optics, self._lit, self._casters = optics, lit, casters
        shape = len(optics), 2 * len(patches.area), CHANNELS
        self.sent, self.guesses = aligned_zeros(shape, np.float32), aligned_zeros(shape, np.float32)
        self.scattered = np.zeros((len(optics), CHANNELS))
        self.mode: Mode | None = None
        self._tallies = aligned_zeros((shape[0], casters.threads, TALLIES, *shape[1:]), np.int32)
        self._ground_patch = float(patches.area[first_ground // 2 :].max())
        self._largest_patch = float(patches.area.max())
        cuts = np.flatnonzero(np.diff(patches.first // _PATCHES_IN_TASK, prepend=-1))
        ends = np.unique([*cuts, len(patches.surface)]).tolist()
        self._pieces = list(map(slice, ends[:-1], ends[1:]))

    def darken(self) -> None:
        """Make every side send no light, but its tags."""
        self.sent[:, CLEAR_SIDE + 1, TAG] = 1
        self._scatter(self.new_flux(), self.scattered)

    def step(
        self,
        batch: Batch,
        chain_of: Callable[[Caster, int], Chain],
        *,
        is_reused: bool = False,
        direct: Float32s | None = None,
    ) -> Float32s:
        """Exchange light once, and give the flux that each side of each element keeps.

        A batch that `is_reused` only gives a rough solution, and counts for less in the guesses.
        The beams' part of the flux goes into `direct`, if that is given.
        """
        # No side's tally can overflow with this as the flux of 1.
        unit = batch.brightest * (4 * self._largest_patch + 1024 * batch.line_area) / 2**31
        lights = self.lights(batch.light, batch.bundles["weight"] / unit)
        ground = self.patches.area, self._ground_patch

        def tally(caster: Caster, index: int) -> None:
            chain = chain_of(caster, index)
            for light, tallies in zip(lights[index], self._tallies, strict=True):
                carry(chain, light, index < batch.diffuse, *ground, tallies[caster.thread])

        self._casters.run(tally, len(lights))
        has_beams = batch.diffuse < len(batch.bundles)
        size = batch.diffuse / (4 if is_reused else 1)
        rules = unit, batch.line_area, self._ground_patch, size, is_reused, has_beams
        flux = self.new_flux()
        beams = flux[:, :0] if direct is None else direct

        def estimate(piece: slice) -> Floats:
            scattered = np.zeros_like(self.scattered)
            for group, optics in enumerate(self._optics):
                own = self._tallies[group], self.guesses[group], self.sent[group], flux[group]
                estimator = Estimator(*rules, self._lit[group])
                estimate_irradiance(
                    self.patches, piece, optics, estimator, *own, beams[group], scattered[group]
                )
            return scattered

        scattered = np.sum(run_all(estimate, self._pieces), axis=0)
        amplitude = (scattered - self.scattered) * (0 if self.mode is None else self.mode.gain)
        self._scatter(flux, amplitude)
        self.scattered = scattered + amplitude
        return flux

    def lights(self, skies: Float32s, scales: Floats) -> list[list[Light]]:
        """Give what each bundle's lines need, for each group of bands."""
        rows = np.zeros((*skies.shape[:2], BUNDLE_ROWS, CHANNELS), np.float32)
        rows[:, :, SKY], rows[:, :, SCALE, :TAG] = skies, scales[:, None]
        rows[:, :, SKY, WEIGHT] = rows[:, :, MARK, TAG] = 1
        groups = [
            (sent, optics.direct_transmittance, optics.is_opaque, self.first_ground)
            for sent, optics in zip(self.sent, self._optics, strict=True)
        ]
        return [
            [Light(*group, own) for group, own in zip(groups, bundle, strict=True)]
            for bundle in rows.swapaxes(0, 1)
        ]

    def new_flux(self) -> Float32s:
        return aligned_zeros(
            (len(self._optics), len(self.patches.surface), 2, CHANNELS), np.float32
        )

    def _scatter(self, flux: Float32s, amplitude: Floats) -> None:
        mode, amplitudes = (
            flux if self.mode is None else self.mode.flux,
            amplitude.astype(np.float32),
        )

        def send(piece: slice) -> None:
            for group, optics in enumerate(self._optics):
                own = mode[group], amplitudes[group], self.sent[group], flux[group]
                scatter(self.patches, piece, optics, *own)

        run_all(send, self._pieces)
