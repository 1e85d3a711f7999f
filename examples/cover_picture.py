"""Draw docs/cover.png: a clover, by the light that it absorbs and by its R/FR.

python examples/cover_picture.py [picture.png]
"""

import io
import sys
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import lightcanopy as lc


def draw(path: Path, *, until: float = 12.5, rays: int = 256) -> None:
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
    draw(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs/cover.png")
