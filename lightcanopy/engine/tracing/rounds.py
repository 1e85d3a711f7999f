"""Trace in rounds until a target error is met."""

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError, warn
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats

MAX_SEED = 2**64 - 1

GROWTH = 0.5
"""Each round adds this share to what has been traced."""

_DIM = 0.01  # of the light in the open; darker places need be no more exact than one this dark
_FINEST_TARGET = 1e-5


def as_target(value: object) -> float | None:
    if value is None:
        return None
    target = checks.as_number(value, "target_error")
    if not _FINEST_TARGET <= target < 1:
        raise InputError(
            f"target_error is {target:g}. Give the standard error as a share of the value, from "
            f"{_FINEST_TARGET:g} to below 1: 0.05 for 5%."
        )
    return target


def likely_rays(most: int, target: float | None) -> float:
    """Roughly how many rays one sensor or group will take."""
    return most if target is None else min(most, target**-2)


def seed_for(seed: int, *purpose: int) -> int:
    """An independent seed for a round or a batch."""
    return int(np.random.SeedSequence(seed, spawn_key=purpose).generate_state(1, np.uint64)[0])


def too_uncertain(
    value: Floats,
    variance: Floats,
    samples: NDArray[np.int64] | Floats,
    lit: NDArray[np.bool_],
    target: float,
) -> NDArray[np.bool_]:
    """Which rows of (n, bands) shares of the open light miss the target in a band that is `lit`."""
    # Samples that all saw the same thing prove little, so allow for one that would have differed.
    unseen = 1 / np.maximum(samples, 1)[:, None]
    met = variance + unseen**2 <= (target * np.maximum(value, _DIM)) ** 2
    return np.asarray((~met & lit).any(axis=1))


def warn_of_missed_target(missed: NDArray[np.bool_], what: str, target: float, limit: str) -> None:
    if missed.any():
        warn(
            f"{missed.sum():,} of {len(missed):,} {what} did not reach target_error={target:g} "
            f"within {limit}. Raise that limit or leave it out; stderr says what was reached."
        )
