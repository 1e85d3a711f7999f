"""Draw docs/cover.png: a clover, by the light that it absorbs and by its R/FR.

python examples/cover_picture.py docs
"""

import argparse
import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import lightcanopy as lc


def draw(path: Path, until: float, rays: int) -> None:
    run = lc.grow("clover", until=until, frames=1)
    lights: list[lc.Sun | lc.Sky] = [
        lc.Sun(lc.daylight(par=450), elevation=50, azimuth=130),
        lc.Sky(lc.daylight(par=550)),
    ]
    view = lc.view(run, lights, time=until, rays=rays, light_unit="µmol/m²/s")
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    for panel, colour in zip(figure.subplots(1, 2), ("absorbed_par", "r_fr"), strict=True):
        view.plot(colour, elevation=36, azimuth=180, ax=panel)
    full = io.BytesIO()
    figure.savefig(full, dpi=140, bbox_inches="tight")
    palette = Image.open(full).convert("RGB").quantize(256, kmeans=2)
    palette.save(path, optimize=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path())
    parser.add_argument("--quick", action="store_true", help="a seedling, with few rays")
    given = parser.parse_args()
    draw(given.folder / "cover.png", *((2, 16) if given.quick else (12.5, 256)))
