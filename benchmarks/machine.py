"""The machine that a figure comes from."""

import os
import platform
from pathlib import Path

from lightcanopy.engine.backends import cpu


def hardware() -> str:
    model, listing = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    for line in listing.read_text().splitlines() if listing.exists() else ():
        if line.startswith("model name"):
            model = line.partition(":")[2].strip()
    return f"{model}, {os.cpu_count()} logical cores ({cpu.describe()}), {platform.system()}"
