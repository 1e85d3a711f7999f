"""Results as Markdown tables and as JSON."""

import json
from statistics import median

import lightcanopy as lc
from benchmarks.cases import RAYS
from benchmarks.lineup import BASELINE, Entrant
from benchmarks.machine import hardware
from benchmarks.peers import Score
from benchmarks.timing import spread
from lightcanopy.spectra.bands import DEFAULT_BANDS

Table = dict[str, dict[str, str]]
"""Columns of named rows."""

RATIOS = {
    "speed": "Speed at equal paths",
    "blue": "Speed to equal error, blue",
    "far_red": "Speed to equal error, far-red",
}


def markdown(columns: Table) -> str:
    lines = [f"| | {' | '.join(columns)} |", f"|{'---|' * (len(columns) + 1)}"]
    for row in next(iter(columns.values())):
        lines.append(f"| {row} | {' | '.join(column[row] for column in columns.values())} |")
    return "\n".join(lines) + "\n"


def peer_tables(scores: list[Score], entrants: list[Entrant]) -> str:
    blocks = [
        "".join(f"- {e.name}: {'' if e.usable else 'unavailable. '}{e.note}\n" for e in entrants)
    ]
    for field, title in {"seconds": "Seconds", **RATIOS}.items():
        table: Table = {}
        for score in scores:
            values = getattr(score, field)
            if field == "seconds" or score.tracer != BASELINE:
                cell = f"{median(values):.3f}" if field == "seconds" else spread(values)
                table.setdefault(score.tracer, {})[score.scene] = cell
        against = "" if field == "seconds" else f", against {BASELINE} (above 1 is faster)"
        blocks += [f"{title}{against}:\n", markdown(table)]
    return "\n".join(blocks)


def peer_json(scores: list[Score], entrants: list[Entrant], sensors: int) -> str:
    record = {
        "lightcanopy": lc.__version__,
        "hardware": hardware(),
        "sensors": sensors,
        "rays": RAYS,
        "bands": DEFAULT_BANDS,
        "baseline": BASELINE,
        "tracers": {each.name: {"available": each.usable, "note": each.note} for each in entrants},
        "scores": [score._asdict() for score in scores],
    }
    return json.dumps(record, indent=1) + "\n"
