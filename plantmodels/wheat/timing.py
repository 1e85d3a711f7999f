"""When things happen in wheat, in °C·day from sowing. Sections are those of the paper."""

from typing import Any

import numpy as np

from plantmodels.wheat.parameters import COORDINATION, Parameters

# Our assumptions: shares of `ripening` after the main stem's last collar, and phyllochrons.
_FLAG_LEAF_DEAD, _NEXT_LEAF_EARLIER, _YELLOWING = 0.85, 0.15, 0.25
_DEAD_BLADE_STAYS = 1.5


def collar(stage: Any, p: Parameters) -> Any:
    """When the main stem has so many collars (3.1). Other axes are timed on the same scale."""
    late = np.maximum(stage - p.last_early_leaf, 0)
    return p.first_collar + (stage - late - 1) * p.phyllochron + late * p.late_phyllochron


def leaf_stage(thermal: Any, p: Parameters) -> Any:
    """The reverse, from 0 to the number of leaves."""
    stages = np.arange(p.leaves + 1)
    return np.interp(thermal, collar(stages, p), stages)


def maturity(p: Parameters) -> float:
    return float(collar(p.leaves, p) + p.ripening)


def leaf_extension(stage: Any, blade: Any, sheath: Any, p: Parameters) -> tuple[Any, Any, Any]:
    """When a blade starts, when its sheath takes over at the same speed, and the collar (3.2)."""
    start, end = collar(stage - COORDINATION, p), collar(stage, p)
    return start, start + (end - start) * blade / (blade + sheath), end


def senescence(stage: Any, from_top: Any, p: Parameters) -> dict[str, Any]:
    """A blade's times. `from_top` is 0 for a flag leaf."""
    yellowing, dead, shed = (
        collar(stage + p.green_life + more, p) for more in (0, 1, 1 + _DEAD_BLADE_STAYS)
    )
    lasts = from_top < p.lasting_leaves
    late = straw(p) - _NEXT_LEAF_EARLIER * p.ripening * from_top
    return {
        "yellowing": np.maximum(yellowing, lasts * (late - _YELLOWING * p.ripening)),
        "dead": np.maximum(dead, lasts * late),
        "shed": np.where(lasts, np.inf, shed),
    }


def straw(p: Parameters) -> Any:
    """When stems and ears have lost their green, which they do with the flag leaves."""
    return collar(p.leaves, p) + _FLAG_LEAF_DEAD * p.ripening
