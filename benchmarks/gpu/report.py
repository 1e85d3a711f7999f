"""The tables of the manual, made from the JSON of a run."""

from typing import Any

_REHEARSAL = "**A rehearsal: the CUDA source ran on the CPU. No figure here is that of a GPU.**"


def markdown(results: dict[str, Any]) -> str:
    facts, rehearsal = results["facts"], results["rehearsal"]
    gpu = "Stand-in" if rehearsal else "GPU"
    names = {"gpu": gpu, "driver": "Memory and driver", "cpu": "CPU", "software": "Software"}
    blocks = [_REHEARSAL] if rehearsal else []
    blocks.append(
        "\n".join(f"- {name}: {facts[key]}" for key, name in names.items() if key in facts)
    )
    if timings := results["timings"]:
        head = ["Query", "One core, s", "All cores, s", f"{gpu}, s", "Of that in kernels, s"]
        head += ["Speed over one core", "Speed over all cores", "Gap to the CPU"]
        blocks.append(_table(head, [_row(timing) for timing in timings]))
    if (paths := crossover(results)) is not None:
        blocks.append(
            f"{'In this rehearsal, s' if rehearsal else 'S'}tarting the {gpu} takes "
            f"{facts['start_seconds']:.2g} s. A single `sense` query repays that from about "
            f"{paths:,.0f} paths."
        )
    if choices := results.get("occupancies"):
        head = [f"Kernels of {name}, s" for name in choices[0]["kernel_seconds"]]
        rows = [
            [str(each["threads"]), str(each["blocks"])]
            + [f"{seconds:.3g}" for seconds in each["kernel_seconds"].values()]
            for each in choices
        ]
        blocks.append(_table(["Threads in a block", "Blocks at once", *head], rows))
    steps = [
        [
            each["name"],
            each["status"],
            f"{each['seconds']:.0f}",
            each["last_line"].replace("|", "/"),
        ]
        for each in results["steps"]
    ]
    blocks.append(_table(["Step", "Outcome", "Seconds", "Last line of output"], steps))
    return "\n\n".join(blocks) + "\n"


def crossover(results: dict[str, Any]) -> float | None:
    """Give the paths at which the GPU has repaid its start, or None if it never gains.

    What it saves is taken as linear in the paths, between the smallest and the largest query.
    """
    saved = sorted(
        (each["paths"], each["all_cores_seconds"] - each["gpu_seconds"])
        for each in results["timings"]
        if each["paths"]
    )
    if len(saved) < 2 or saved[-1][1] <= max(saved[0][1], 0):
        return None
    (few, little), (many, much) = saved[0], saved[-1]
    owed = results["facts"]["start_seconds"] - little
    return float(max(few + owed * (many - few) / (much - little), 0))


def _row(timing: dict[str, Any]) -> list[str]:
    one, every, gpu = (timing[f"{key}_seconds"] for key in ("one_core", "all_cores", "gpu"))
    numbers = one, every, gpu, timing["kernel_seconds"], one and one / gpu, every / gpu
    name = f"{timing['query']} (rehearsal)" if timing["rehearsal"] else timing["query"]
    cells = ["not timed" if number is None else f"{number:.3g}" for number in numbers]
    return [name, *cells, f"{timing['gap']:.3%}"]


def _table(head: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))
