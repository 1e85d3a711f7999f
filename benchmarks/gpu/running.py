"""Run a step in a process of its own, so that a crash or a hang costs only that step."""

import contextlib
import json
import subprocess
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import psutil

ROOT = Path(__file__).resolve().parents[2]

RECORD = "record: "
"""Begins a line of a step's output that holds JSON for the results."""


class Step(NamedTuple):
    name: str
    seconds: float
    command: list[str]
    settings: Mapping[str, str] = {}
    required: bool = True


def run_step(
    step: Step, settings: Mapping[str, str], limit: float, log: TextIO
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Give how the step ended, and the records that it printed until then."""
    lines, began = [], time.monotonic()

    def say(line: str) -> None:
        print(line, flush=True)
        print(line, file=log)

    say(f"== {step.name}, for at most {limit:.0f} s")
    try:
        process = subprocess.Popen(
            step.command,
            cwd=ROOT,
            env={**settings, **step.settings},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        status, lines = "could not start", [f"{step.command[0]}: {error.strerror}"]
    else:
        # A thread reads, because a process that is stuck in a driver may never close its output.
        def read() -> None:
            for line in process.stdout or ():
                lines.append(line.rstrip())
                say(lines[-1])

        (reader := threading.Thread(target=read, daemon=True)).start()
        try:
            code = process.wait(max(limit, 0))
            status = f"failed with exit code {code}" if code else "passed"
        except subprocess.TimeoutExpired:
            status = "ran out of time"
        finally:
            _kill_with_children(process)
        reader.join(1)
    seconds = round(time.monotonic() - began, 1)
    say(f"== {step.name} {status}, after {seconds} s")
    words = [line for line in lines if line and not line.startswith(RECORD)]
    outcome = {"name": step.name, "status": status, "seconds": seconds, "required": step.required}
    return outcome | {"last_line": words[-1] if words else ""}, _records(lines)


def _kill_with_children(process: "subprocess.Popen[str]") -> None:
    if process.poll() is None:
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(process.pid)
            for each in (*parent.children(recursive=True), parent):
                with contextlib.suppress(psutil.Error):
                    each.kill()


def _records(lines: list[str]) -> list[dict[str, Any]]:
    records = []
    for line in lines:
        if line.startswith(RECORD):
            with contextlib.suppress(json.JSONDecodeError):  # the step was killed in mid-line
                records.append(json.loads(line.removeprefix(RECORD)))
    return records
