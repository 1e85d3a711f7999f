"""Choose where a query is traced. Only a query with a scheduler loads the cluster's code."""

from lightcanopy.engine.executor import Executor, Scheduler
from lightcanopy.scene.scene import Scene


def executor_for(scene: Scene, scheduler: "Scheduler | None") -> Executor:
    if scheduler is None:
        return Executor()
    from lightcanopy.cluster.executor import DaskExecutor

    return DaskExecutor(scene, scheduler)
