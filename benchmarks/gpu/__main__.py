"""Check a GPU against the CPU, time both, and run the GPU tests, within nine minutes.

Run it from a checkout, which need not be installed. It needs no network.
"""

import argparse
import json
import os
import sys
import time
from pathlib import Path
from typing import Any

from benchmarks.gpu.report import markdown
from benchmarks.gpu.running import ROOT, Step, run_step
from benchmarks.gpu.schedule import steps_of


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gpu", description=__doc__)
    add, job = parser.add_argument, parser.add_mutually_exclusive_group(required=True)
    job.add_argument("--out", type=Path, help="the folder for gpu.json, gpu.md and gpu.log")
    job.add_argument("--table", type=Path, metavar="JSON", help="print an earlier run's tables")
    add("--rehearse", action="store_true", help="small, on a stand-in for CuPy: needs g++, no GPU")
    add("--steps", nargs="+", metavar="STEP", help="run only these, after machine and check")
    add("--reference", type=Path, metavar="DIR", help="the tests' reference meshes and values")
    options = parser.parse_args()
    known = [step.name for step in steps_of(options.rehearse)]
    if unknown := set(options.steps or ()) - set(known):
        parser.error(f"there is no step {min(unknown)}. Choose from {', '.join(known)}")
    if options.reference and not (options.reference / "reference").is_dir():
        parser.error(f"{options.reference} has no folder named reference")
    if options.table and not options.table.is_file():
        parser.error(f"{options.table} is not a file")
    if options.out:
        if (options.out / "gpu.json").exists():
            parser.error(f"{options.out} holds an earlier run. Choose another folder")
        try:
            options.out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            parser.error(f"{options.out} cannot be made: {error.strerror}")
    return options


def environment(reference: Path | None) -> dict[str, str]:
    path = [ROOT, ROOT / "kernels", ROOT / "tests", *filter(None, [os.getenv("PYTHONPATH")])]
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, path)), "PYTHONUNBUFFERED": "1"}
    settings.pop("LIGHTCANOPY_BACKEND", None)
    if reference:
        settings["LIGHTCANOPY_REFERENCE"] = str(reference.resolve())
    return settings


def run(steps: list[Step], out: Path, settings: dict[str, str], *, rehearsal: bool) -> bool:
    """Run the steps, and say whether all passed. The files are rewritten after each one."""
    results: dict[str, Any] = {"rehearsal": rehearsal, "steps": [], "facts": {}, "timings": []}
    deadline = time.monotonic()
    with (out / "gpu.log").open("w", encoding="utf-8", buffering=1) as log:
        for step in steps:
            deadline += step.seconds  # so what one step leaves over goes to the next
            outcome, records = run_step(step, settings, deadline - time.monotonic(), log)
            results["steps"].append(outcome)
            for record in records:
                results["facts"] |= record.get("facts", {})
                results["timings"] += record.get("timings", [])
                results.setdefault("occupancies", []).extend(record.get("occupancies", []))
            (out / "gpu.json").write_text(json.dumps(results, indent=1) + "\n", "utf-8")
            (out / "gpu.md").write_text(markdown(results), "utf-8")
            if step.name == "check" and outcome["status"] != "passed":
                break  # lightcanopy refuses such a device, so every other step would fail alike
    print(markdown(results))
    failed = [each for each in results["steps"] if each["status"] != "passed" and each["required"]]
    for each in failed:
        print(
            f"Error: the step {each['name']} {each['status']}. {each['last_line']}", file=sys.stderr
        )
    return not failed


def main() -> None:
    options = parse()
    if options.table:
        print(markdown(json.loads(options.table.read_text("utf-8"))))
        return
    steps = [
        step
        for step in steps_of(options.rehearse)
        if options.steps is None or step.name in ("machine", "check", *options.steps)
    ]
    settings = environment(options.reference)
    sys.exit(0 if run(steps, options.out, settings, rehearsal=options.rehearse) else 1)


if __name__ == "__main__":
    main()
