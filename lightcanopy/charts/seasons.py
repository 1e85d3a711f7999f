"""The course of light over a season."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from lightcanopy.charts.panels import COLOURS, add_legend, panel_or_new, tidy
from lightcanopy.charts.quantities import band_title, chosen_band
from lightcanopy.charts.text import LITERAL, PHOTONS, counted
from lightcanopy.queries.seasons.result import Season
from lightcanopy.spectra.signals import ratio_bands, red_over_far_red
from lightcanopy.util import checks

_MOST_DAYS_BY_HOUR = 7


def plot_season(
    season: Season,
    quantity: str | None = None,
    *,
    daily: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each place's light through time, within one standard error; of many, mean and range.

    Args:
        quantity: a band's name or "r_fr". The default is "par".
        daily: whether to draw each day's integral, not each hour. So it does for over a week.
        ax: the panel to draw on, in place of a new figure.
    """
    name, band = chosen_band(season.bands, quantity, ratio=bool(ratio_bands(season.bands)))
    daily = len(season.days) > _MOST_DAYS_BY_HOUR if daily is None else daily
    checks.require_type(daily, bool, "daily", "Give True or False.")
    light, weather = season.daily if daily else season.value, season.weather
    in_open = weather.direct + weather.diffuse
    in_open = (season._daily_sum @ in_open if daily else in_open)[:, None] * season._spectrum
    absorbed, label = "area" in season._labels, band_title(name)
    if band is None:
        value, in_open = (red_over_far_red(each, season.bands) for each in (light, in_open))
        error, label = np.zeros_like(value), label + " of absorbed light" * absorbed
    else:
        value, in_open = light[..., band], in_open[:, band]
        error = (season.daily_stderr if daily else season.stderr)[..., band]
        unit = "mol/m²/day" if daily else PHOTONS
        unit = unit if season._spectrum[band] == 1 else f"{unit} of PAR times the spectrum"
        label = f"{'Absorbed ' * absorbed}{label}, {unit}"

    seconds = np.full(len(value), 86_400.0) if daily else weather.seconds
    start = season.days if daily else season.time + pd.to_timedelta(seconds / 2, "s")
    # A line breaks where the weather has a gap.
    gaps = 1 + np.flatnonzero((start[1:] - start[:-1]).total_seconds() > 1.5 * seconds[1:])
    time = start.tz_localize(None).to_numpy()
    time = np.insert(time, gaps, time[gaps])
    value, error, in_open = (np.insert(a, gaps, np.nan, axis=0) for a in (value, error, in_open))

    panel, names = panel_or_new(ax), place_names(season)
    low, high = value - error, value + error
    if len(names) > len(COLOURS):
        table = pd.DataFrame(value)
        summaries = table.min(axis=1), table.mean(axis=1), table.max(axis=1)
        low, value, high = (each.to_numpy()[:, None] for each in summaries)
        names = [f"Mean and range of {counted(len(names), 'group' if absorbed else 'sensor')}"]
    marker = "o" if len(time) == 1 else None
    lines = panel.plot(time, in_open, color="#aaaaaa", lw=0.8, marker=marker)
    for place, colour in enumerate(COLOURS[: len(names)]):
        lines += panel.plot(time, value[:, place], color=colour, lw=1.2, marker=marker)
        panel.fill_between(time, low[:, place], high[:, place], color=colour, alpha=0.2, lw=0)
    add_legend(panel, lines, ["Open ground", *names])
    locator = AutoDateLocator()  # type: ignore[no-untyped-call]
    panel.xaxis.set_major_locator(locator)
    panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    panel.set_ylabel(label, **LITERAL)
    panel.set_ylim(bottom=0)
    tidy(panel)
    return panel


def place_names(season: Season) -> list[str]:
    """A sensor's id, or a group's keys."""
    keys = season.labels.drop(columns=["x", "y", "z", "area"], errors="ignore").astype(str)
    first, *others = (
        keys[key] if key in ("organ", "id") else f"{key} " + keys[key] for key in keys
    )
    return list(first.str.cat(pd.concat(others, axis=1), sep=", ") if others else first)
