"""Means with their standard errors: through time, and at the end."""

import io
from collections.abc import Iterator, Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lightcanopy.experiments.result import Experiment, titles_of
from lightcanopy.runs.storage.description import MAIN_COLUMNS

_STYLE: Any = {
    "text.parse_math": False,  # a treatment may be called "$5 or $10"
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
}
_DASHES = ("-", "--", ":")
_MOST_NAMED = 10 * len(_DASHES)
_CAPTION = "means ± one standard error"


def plots_of(experiment: Experiment) -> Iterator[tuple[str, bytes]]:
    """Two PNG files for each species, and two more for each other clock that it runs on.

    With a mixture, one more has all the species together.
    """
    factors, keys = list(experiment.factors), ["species", "time_unit"]
    finals = dict(iter(experiment.means(final=True).groupby(keys)))
    for (name, unit), means in experiment.means().groupby(keys, sort=False):
        stem = name if sum(other == name for other, _ in finals) == 1 else f"{name}-{unit}"
        if titles := titles_of(experiment, str(name), means):
            with mpl.rc_context(_STYLE):
                course = _png(_course(means, factors, titles, f"{name}: {_CAPTION}"))
                ends = _png(_ends(finals[name, unit], factors, titles, f"{name} at the end"))
            yield from {f"{stem}.png": course, f"{stem}.final.png": ends}.items()
    units = {case.time_unit for case in experiment._index.cases if len(case.species) > 1}
    for unit, means in experiment.means().groupby("time_unit"):
        titles = {key: title for key, title in MAIN_COLUMNS.items() if key in means}
        if unit in units and titles:
            with mpl.rc_context(_STYLE):
                figure = _course(means, [*factors, "species"], titles, f"All species: {_CAPTION}")
                yield f"all-species.{unit}.png", _png(figure)


def _course(means: pd.DataFrame, factors: list[str], titles: Mapping[str, str], top: str) -> Figure:
    figure, panels = _page(titles, top)
    lines, end = _groups(means, factors), means["time"].max()
    looks = _looks_by_species(lines, factors) or _looks(len(lines))
    for column, panel in panels.items():
        for (label, rows), look in zip(lines, looks, strict=True):
            # Once some replicates have matured, the mean would be of the slower ones alone.
            shown = rows[rows["replicates"] == rows["replicates"].max()]
            time, mean, error = (shown[each] for each in ("time", column, f"{column}_stderr"))
            panel.plot(time, mean, label=label, **look)
            if error.notna().any() and len(lines) <= _MOST_NAMED:
                panel.fill_between(time, mean - error, mean + error, fc=look["color"], alpha=0.2)
        panel.set(xlabel=f"Time, {means['time_unit'].iloc[0]}", xlim=(0, end or 1))
    _legend(figure, panel.lines, [label for label, _ in lines])
    return figure


def _ends(means: pd.DataFrame, factors: list[str], titles: Mapping[str, str], top: str) -> Figure:
    """Against a swept number that every case has, or else case by case."""
    figure, panels = _page(titles, f"{top}: {_CAPTION}")
    swept = [name for name in factors[1:] if means[name].dtype.kind in "if"]
    swept = [name for name in swept if means[name].notna().all() and means[name].nunique() > 1]
    along = max(swept, key=lambda name: means[name].nunique(), default=None)
    lines = _groups(means, [name for name in factors if name != along])
    for column, panel in panels.items():
        bars = []
        for place, ((_, rows), look) in enumerate(zip(lines, _looks(len(lines)), strict=True)):
            shown = rows.sort_values(along) if along else rows
            x, error = shown[along] if along else [place], shown[f"{column}_stderr"].fillna(0)
            bars.append(panel.errorbar(x, shown[column], error, marker="o", capsize=3, **look)[0])
        if along:
            panel.set_xlabel(along)
        else:
            panel.set(xticks=[], xlim=(-0.5, len(lines) - 0.5))
    _legend(figure, bars, [label for label, _ in lines])
    return figure


def _groups(means: pd.DataFrame, factors: list[str]) -> list[tuple[str, pd.DataFrame]]:
    """Each is named by the factors that differ."""
    varied = [name for name in factors if means[name].nunique(dropna=False) > 1] or factors[:1]
    groups = means.groupby(varied, sort=False, dropna=False)
    return [(_label(dict(zip(varied, key, strict=True))), rows) for key, rows in groups]


def _label(values: Mapping[str, Any]) -> str:
    shown = {
        k: f"{v:.10g}" if isinstance(v, float) else v for k, v in values.items() if pd.notna(v)
    }
    words = (str(v) if k in ("treatment", "species") else f"{k} = {v}" for k, v in shown.items())
    return text if len(text := ", ".join(words)) <= 120 else f"{text[:60]}…{text[-59:]}"


def _looks(count: int) -> list[dict[str, Any]]:
    if count > _MOST_NAMED:
        return [{"color": tuple(c)} for c in mpl.colormaps["viridis"](np.linspace(0, 1, count))]
    return [{"color": f"C{n % 10}", "linestyle": _DASHES[n // 10]} for n in range(count)]


def _looks_by_species(
    lines: list[tuple[str, pd.DataFrame]], factors: list[str]
) -> list[dict[str, Any]]:
    """A colour for each case and a dash for each species, if there are several and enough."""
    if factors[-1] != "species":
        return []
    firsts = pd.concat([rows.head(1) for _, rows in lines])
    case = firsts.groupby(factors[:-1], sort=False, dropna=False).ngroup()
    species, names = pd.factorize(firsts["species"])
    if not 0 < case.max() < 10 or len(names) > len(_DASHES):
        return []
    return [{"color": f"C{c}", "linestyle": _DASHES[s]} for c, s in zip(case, species, strict=True)]


def _page(titles: Mapping[str, str], top: str) -> tuple[Figure, dict[str, Axes]]:
    rows, across = -(-len(titles) // 3), min(len(titles), 3)
    figure = Figure(figsize=(10, 2.7 * rows + 0.5), layout="constrained")
    figure.suptitle(top, fontsize=11)
    places = enumerate(titles.items(), start=1)
    return figure, {
        key: figure.add_subplot(rows, across, n, title=title) for n, (key, title) in places
    }


def _legend(figure: Figure, lines: Any, labels: list[str]) -> None:
    named = np.unique(np.linspace(0, len(labels) - 1, min(len(labels), _MOST_NAMED)).round())
    columns = max(1, min(5, 125 // (max(map(len, labels)) + 10)))
    figure.set_figheight(figure.get_figheight() + 0.22 * -(-len(named) // columns))
    # The space keeps a name that starts with an underscore from being hidden.
    entries = [lines[int(n)] for n in named], [f" {labels[int(n)]}" for n in named]
    figure.legend(*entries, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def _png(figure: Figure) -> bytes:
    figure.savefig(stream := io.BytesIO(), format="png", dpi=110)
    return stream.getvalue()
