"""Where a unit is in its plant. The paper's rules need none of it; drawings and tables do."""

from collections.abc import Callable
from typing import Any

import numpy as np

from plantmodels.aster.units import AnyInternode, FirstInternode
from plantmodels.lsystem import Batch, LSystem, Signal


class Places:
    """Functions of a batch that count from 0. An apex has the position of its last internode."""

    def __init__(self, model: LSystem) -> None:
        order = model.signal("sum", towards="tips")
        order.source(FirstInternode, left=AnyInternode)(lambda mother, u: 1)
        self.order = _whole(order)

        position = model.signal("sum", towards="tips", one_axis=True)
        position.source(FirstInternode)(lambda u: 0)
        position.source(AnyInternode)(lambda u: 1)
        self.position = _whole(position)

        # Over the whole stand, oldest first: the row of the axis's first internode.
        axis = model.signal("nearest", towards="tips")
        axis.source(FirstInternode)(lambda u: np.arange(len(u)))
        self.axis = _whole(axis)

        def of_the_mother(value: Signal) -> Callable[[Batch], Any]:
            passed_on = model.signal("nearest", towards="tips", default=-1)
            passed_on.source(FirstInternode, left=AnyInternode)(lambda mother, u: value(mother))
            return _whole(passed_on)

        self.parent_axis, self.parent_position = of_the_mother(axis), of_the_mother(position)


def _whole(signal: Signal) -> Callable[[Batch], Any]:
    return lambda units: signal(units).astype(np.int64)
