"""Every backend and every peer on one case: first their agreement, then their times."""

import time
from typing import NamedTuple

import numpy as np

from benchmarks.cases import Case
from benchmarks.lineup import BASELINE, Entrant
from lightcanopy_kernels.runtime.arrays import Float64s

_LAYERS = 4
_MOST_ERRORS = 5


class Score(NamedTuple):
    scene: str
    triangles: int
    tracer: str
    mean: list[float]
    """Of all sensors, by band."""
    gap: float
    """The largest gap to the baseline, in standard errors."""
    variance: list[float]
    """Of a sensor's reading from seed to seed, by band."""
    seconds: list[float]
    """In each round, as are the ratios below, which are above 1 where the baseline is slower."""
    speed: list[float]
    blue: list[float]
    far_red: list[float]


def compare(case: Case, entrants: list[Entrant], rounds: int) -> list[Score]:
    traces = {each.name: each.prepare(case) for each in entrants if each.usable}
    # This round also builds and compiles. No two tracers share a seed.
    answers = {name: [trace(seed)] for seed, (name, trace) in enumerate(traces.items())}
    gaps = {name: largest_gap(case, own[0], answers[BASELINE][0]) for name, own in answers.items()}
    for name, gap in gaps.items():
        if not gap <= _MOST_ERRORS:
            raise SystemExit(
                f"{name} and {BASELINE} disagree on {case.name} by {gap:.1f} standard errors: "
                f"their means are {answers[name][0].mean(0)} and {answers[BASELINE][0].mean(0)}."
            )

    times: dict[str, list[float]] = {name: [] for name in traces}
    for turn in range(1, rounds + 1):
        for seed, (name, trace) in enumerate(traces.items(), turn * len(traces)):
            start = time.perf_counter()
            answers[name].append(trace(seed))
            times[name].append(time.perf_counter() - start)

    variances = {name: np.var(own, axis=0, ddof=1).mean(axis=0) for name, own in answers.items()}
    scores = []
    for name, variance in variances.items():
        speed = np.divide(times[BASELINE], times[name])
        blue, _, far_red = np.outer(variances[BASELINE] / variance, speed)
        scores.append(
            Score(
                scene=case.name,
                triangles=case.triangles,
                tracer=name,
                mean=np.mean(answers[name], axis=(0, 1)).tolist(),
                gap=gaps[name],
                variance=variance.tolist(),
                seconds=times[name],
                speed=speed.tolist(),
                blue=blue.tolist(),
                far_red=far_red.tolist(),
            )
        )
    return scores


def largest_gap(case: Case, one: Float64s, other: Float64s) -> float:
    """In standard errors, of each band's mean over all sensors and over each layer of them."""
    gaps = (one - other)[np.argsort(case.positions[:, 2])]
    errors = [
        np.abs(group.mean(0)) * np.sqrt(len(group)) / np.maximum(group.std(0), 1e-6)
        for group in (gaps, *np.array_split(gaps, _LAYERS))
    ]
    return float(np.max(errors))
