"""The ratios to the baseline, as a picture."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from benchmarks.lineup import BASELINE, Entrant
from benchmarks.machine import hardware
from benchmarks.peers import Score
from benchmarks.report import RATIOS


def plot(scores: list[Score], entrants: list[Entrant], path: Path) -> None:
    scenes = list(dict.fromkeys(score.scene for score in scores))
    rivals = [each.name for each in entrants if each.usable and each.name != BASELINE]
    figure = Figure(figsize=(11, 2 + 0.5 * len(scenes)), layout="constrained")
    panels = figure.subplots(1, len(RATIOS), sharex=True, sharey=True)
    for axes, (field, title) in zip(panels, RATIOS.items(), strict=True):
        axes.axvline(1, color="black", linewidth=1, label=BASELINE)
        for i, name in enumerate(rivals):
            ratios = [getattr(score, field) for score in scores if score.tracer == name]
            low, middle, high = np.quantile(ratios, (0, 0.5, 1), axis=1)
            rows = np.arange(len(scenes)) + 0.7 * ((i + 0.5) / len(rivals) - 0.5)
            axes.errorbar(
                middle, rows, xerr=(middle - low, high - middle), fmt="os^Dv<"[i], label=name
            )
        for row in range(0, len(scenes), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="0.94", zorder=0)
        axes.set(title=title, xscale="log", ylim=(len(scenes) - 0.5, -0.5))
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.xaxis.set_major_formatter("{x:g}")
    panels[0].set_yticks(range(len(scenes)), scenes)
    panels[1].set_xlabel(f"Ratio to {BASELINE}, median and range: further right is faster")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=7)
    missing = ", ".join(each.name for each in entrants if not each.usable)
    figure.suptitle(hardware() + f"\nUnavailable, so not timed: {missing}" * bool(missing), size=10)
    figure.savefig(path, dpi=100)
