"""What the bridge costs over TCP, in time and in the server's memory (Linux only)."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import lightcanopy as lc
from benchmarks.timing import seconds
from lightcanopy.bridge.messages import Hello, Light, Step, StepLight, StepSensors
from lightcanopy.runs.setup.layouts import sow
from plantmodels.clover import clover
from plantmodels.lsystem import Stand


@contextmanager
def _server() -> Iterator[tuple[lc.Client, int]]:
    command = [sys.executable, "-m", "lightcanopy", "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout is not None
            with lc.Client(process.stdout.readline().split()[-1]) as client:
                yield client, process.pid
        finally:
            process.kill()


def sward_over_tcp(plants: int, ages: tuple[int, ...]) -> dict[str, dict[str, str]]:
    """Two swards step in turn, so that drift affects both alike."""
    position, azimuth = sow(plants, 100)
    with _server() as (client, _):
        lights = lc.Canopy(lc.Sky(lc.daylight())), client
        stands = [Stand(clover(), position, azimuth=azimuth, light=each) for each in lights]
        times = np.array([[seconds(stand.step) for stand in stands] for _ in range(10 * ages[-1])])
    assert np.array_equal(stands[0].draw().vertices, stands[1].draw().vertices)
    return {
        f"to {steps // 10} phyllochrons": {
            "In process, s": f"{times[:steps, 0].sum():.1f}",
            "Over TCP, s": f"{times[:steps, 1].sum():.1f}",
            "**Ratio** (lower is better)": f"{times[:steps, 1].sum() / times[:steps, 0].sum():.2f}",
        }
        for steps in (10 * age for age in ages)
    }


def memory_over_steps(steps: int) -> dict[str, dict[str, str]]:
    """Each step moves a plant, changes the sky and reads sensors; each tenth asks for organs."""
    plant, columns = lc.example_plant(), {}
    sensors = StepSensors(position=np.linspace((0, 0, 0), (0.2, 0, 0.5), 50))
    with _server() as (client, pid):
        client.send(Hello(total_rays=2000))
        for time in range(1, steps + 1):
            step = Step(
                time=time,
                vertices=plant.vertices * (1 + time / steps),
                faces=plant.faces,
                organ=plant.organ,
                lights=[StepLight(type="sky", par=time)],
                sensors=sensors,
                absorb=time % 10 == 0,
            )
            assert isinstance(client.send(step), Light)
            if time in (steps // 100, steps // 10, steps // 2, steps):
                pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
                columns[f"{time:,} steps"] = {"Resident memory, MB": f"{pages * 4096 / 1e6:.1f}"}
    return columns
