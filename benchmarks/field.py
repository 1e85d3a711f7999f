"""Seasons, instances and endless canopies."""

import subprocess
import sys
from pathlib import Path

import numpy as np

import lightcanopy as lc
from benchmarks.scenes import endless, grid, plant, random_canopy, sensors_within
from benchmarks.timing import race, seconds, spread

_CHECKED_DAYS = 12
_CHECKED_SENSORS = 20


def year_against_one_sky(
    weather: lc.Weather, sensors: int, rays: int, rounds: int
) -> dict[str, str]:
    """A year at sensors in an endless canopy of clover leaves."""
    mesh = random_canopy(20_000)
    scene, places = endless(mesh), sensors_within(mesh.vertices, sensors)

    def year() -> lc.Season:
        season = lc.sense_season(scene, places, weather, rays=rays, progress=False)
        _ = season.value, season.daily  # they are worked out when first used
        return season

    cost = race(lambda: lc.sense(scene, places, lc.Sky(1), rays=rays, progress=False), year, rounds)
    season, few = year(), lc.Sensors(places.position[:_CHECKED_SENSORS], area=0)
    days = np.linspace(0, len(season.days), _CHECKED_DAYS, endpoint=False).astype(int)
    exact = np.array([_hour_by_hour(scene, few, weather, season.days[day], rays) for day in days])
    ours = season.daily[days, : len(few)]
    gaps = np.sqrt(np.mean((ours / exact - 1) ** 2, axis=(0, 1)))
    stated = np.sqrt(np.mean((season.daily_stderr[days, : len(few)] / exact) ** 2, axis=(0, 1)))
    return {
        "One sky, s": f"{cost.ours:.1f}",
        f"**{len(weather):,} hours over one sky** (lower is better)": cost.describe(),
        "Daily totals against each hour on its own, RMS, by band": _percentages(gaps),
        "Their reported standard error, RMS": _percentages(stated),
    }


def binning_the_sun(weather: lc.Weather, rays: int) -> dict[str, dict[str, str]]:
    """What merging the sun's positions does to the first band, at sensors and on leaves."""
    scene, field = (
        lc.Scene(bands=["par"]),
        lc.sow_rows(row_spacing=0.5, density=8, rows=1, turn=180),
    )
    scene.tile = field.tile
    scene.add(lc.example_plant(), lc.Material(0.1, 0.05, transmission="diffuse"), at=field.at)
    low, high = (*field.tile[:2], 0.05), (*field.tile[2:], 0.5)
    places = lc.Sensors(np.random.default_rng(0).uniform(low, high, (50, 3)), area=0)
    weather = weather.between(*(str(time.date()) for time in weather.time[[2880, 3840]]))

    def traced(step: float) -> dict[str, lc.Season]:
        return {
            "point sensors": lc.sense_season(scene, places, weather, sun_step=step, progress=False),
            "leaves": lc.absorb_season(
                scene, weather, sun_step=step, total_rays=2000 * rays, progress=False
            ),
        }

    exact = traced(0)
    table: dict[str, dict[str, str]] = {}
    for step in (1, 2, 4):
        column = table[f"{step}° bins"] = {}
        for name, season in traced(step).items():
            for period in ("value", "daily"):
                ours, truth = getattr(season, period), getattr(exact[name], period)
                gap = np.sqrt(np.mean((ours - truth) ** 2) / np.mean(truth**2))
                column[f"{name}, {'hours' if period == 'value' else 'days'}"] = f"{gap:.1%}"
    return table


def memory_of_instances(mesh: Path | None, count: int) -> dict[str, str]:
    """Each figure is the peak of a process of its own."""
    one, many = (_peak_megabytes(mesh, plants) for plants in (1, count))
    return {
        "Peak memory of one plant, MB": f"{one:.0f}",
        f"**More for {count:,} instances, MB**": f"{many - one:.0f}",
    }


def time_to_median_error(scene: lc.Scene, lights: lc.Sun | lc.Sky, rounds: int) -> dict[str, str]:
    """The fewest rays, in steps of a tenth, that bring the median triangle's error to 5%."""

    def median_error(rays: int) -> float:
        light = lc.absorb(scene, lights, total_rays=rays, progress=False)
        real = light.area > 0
        return float(np.median(light.par_stderr[real] / np.maximum(light.par[real], 1e-300)))

    rays = int(0.8 * 500_000 * (median_error(500_000) / 0.05) ** 2)
    while (error := median_error(rays)) > 0.05:
        rays = int(1.1 * rays)
    times = [seconds(lambda: median_error(rays)) for _ in range(rounds)]
    return {
        "Paths": f"{rays:,}",
        "Median error of a triangle": f"{error:.1%}",
        "**Seconds**": spread(times),
    }


def _hour_by_hour(
    scene: lc.Scene, sensors: lc.Sensors, weather: lc.Weather, day: object, rays: int
) -> np.ndarray:
    hours = weather.between(str(day)[:10], str(day)[:10])
    total = np.zeros((len(sensors), len(scene.bands)))
    for hour in np.flatnonzero(hours.direct + hours.diffuse).tolist():
        light = lc.sense(scene, sensors, hours.lights(hour), rays=rays, seed=hour, progress=False)
        total += light.value * hours.seconds[hour] / 1e6
    return total


def _percentages(shares: np.ndarray) -> str:
    return ", ".join(f"{share:.1%}" for share in shares)


def _peak_megabytes(mesh: Path | None, plants: int) -> float:
    command = [sys.executable, "-m", "benchmarks.field", str(plants), *[str(mesh)] * bool(mesh)]
    subprocess.run(command, check=True, capture_output=True)  # so that compiling is not counted
    return float(subprocess.run(command, check=True, capture_output=True, text=True).stdout)


def _light_a_field(plants: int, mesh: str | None) -> None:
    field, scene = grid(plants), lc.Scene()
    scene.add(plant(mesh), at=field.at)
    lc.sense(scene, lc.Sensors(field.at[:1000, :3, 3] + (0.1, 0.1, 0.05)), lc.Sky(1), rays=100)
    assert len(lc.absorb(scene, lc.Sky(1)).by("plant")) == len(field.at)
    status = Path("/proc/self/status").read_text()
    print(int(status.partition("VmHWM:")[2].split()[0]) / 1000)


if __name__ == "__main__":
    _light_a_field(int(sys.argv[1]), sys.argv[2] if len(sys.argv) > 2 else None)
