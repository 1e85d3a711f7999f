"""The pilot: a rough solution from a few bundles, whose chains are used again and again."""

from collections import deque

import numpy as np

from lightcanopy.engine.bundles.batches import Batch
from lightcanopy.engine.bundles.exchange import Exchange, Mode
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.bundles.chains import add_closeness
from lightcanopy_kernels.bundles.layout import SHIFT, WEIGHT, Chain
from lightcanopy_kernels.runtime.arrays import Float32s

_TOLERANCE = 1e-3
_MOST_STEPS = 300
_SLOWEST = 0.995  # of the share of light that is left after a bounce


def converge(exchange: Exchange, batch: Batch, chains: list[Chain]) -> bool:
    """Exchange light until it settles, and give the exchange its mode. Say whether it settled."""
    fluxes: deque[Float32s] = deque(maxlen=3)
    totals, ratio = [exchange.scattered[:, :WEIGHT]], np.zeros(1)
    for step in range(_MOST_STEPS):
        flux = exchange.step(batch, lambda _, index: chains[index], is_reused=True)
        totals.append(exchange.scattered[:, :WEIGHT])
        change, small = totals[-1] - totals[-2], _TOLERANCE * totals[-1]
        if exchange.mode is not None:
            if (np.abs(change) <= small).all():
                return True
            continue
        # Power iteration: the changes from step to step become the dominant mode. Two are added,
        # because light that bounces between two surfaces is on only one of them at a time.
        fluxes.append(flux)
        if step >= 3:
            earlier = totals[-3] - totals[-4]
            before, ratio = (
                ratio,
                np.sqrt(np.clip(change / np.where(earlier > 0, earlier, np.inf), 0, _SLOWEST**2)),
            )
            is_settled = (totals[-1] - totals[-3]) * ratio**2 <= small * (1 - ratio**2)
            if (is_settled | (np.abs(ratio - before) < 0.1 * (1 - ratio))).all():
                exchange.mode = _mode(list(fluxes), np.array(totals[-3:]), ratio)
                fluxes.clear()
                if is_settled.all():
                    return True
    return False


def _mode(fluxes: list[Float32s], totals: Floats, ratio: Floats) -> Mode:
    size = totals[2] - totals[1] + ratio * (totals[1] - totals[0])
    scale = 1 / np.where(size > 1e-6 * totals[2], size, np.inf)
    left, scale = (np.tile(np.pad(each, ((0, 0), (0, 1))), 2) for each in (ratio, scale))
    flux = fluxes[0]
    flux *= -left.astype(np.float32)[:, None, None]
    flux += fluxes[2] - (1 - left).astype(np.float32)[:, None, None] * fluxes[1]
    flux[..., SHIFT:] = flux[..., :SHIFT]
    flux *= scale.astype(np.float32)[:, None, None]
    return Mode(flux, left / (1 - left) * (scale > 0))


def closeness_of(length: Float32s, batch: Batch, chains: list[Chain]) -> Float32s:
    """For triangles of some `length`, give the share of their view that is nearer than that."""
    sums = np.zeros((len(length), 2), np.float32)
    for chain, bundle in zip(chains, batch.bundles[: batch.diffuse], strict=False):
        add_closeness(chain.keys, bundle["depth_unit"], length, sums)
    return np.asarray(sums[:, 0] / np.maximum(sums[:, 1], 1), np.float32)
