"""A user's models, whose sizes can be worked out by hand."""

from pathlib import Path

# Each step adds 2 cm of stem, and at its top a level leaf of 10 cm².
POLE = """
import lightcanopy as lc
from plantmodels import lsystem as ls

class Apex(ls.Sensor): pass
class Leaf(ls.Absorber):
    position: int = 0

def build(p):
    model = ls.LSystem(name="pole")
    model.axiom(lambda seed: Apex())

    @model.rule(Apex)
    def phytomer(apex):
        if apex.time >= p.breaks_at:
            raise RuntimeError("it broke")
        leaf = Leaf(round(apex.time))
        roll = ls.Roll(apex.par + apex.random.uniform(0, 99))
        return ls.Tube(p.internode, 0.001), roll, [leaf], apex

    @model.draw(Leaf)
    def blade(leaf):
        return ls.Elevation(0), ls.Tube(0.01, 0.0002), ls.Strip(p.leaf, 0.02)

    model.draw(Apex)(lambda apex: (ls.Move(0.001), apex))
    return model

species = lc.Species(
    build,
    name="pole",
    parameters={"internode": 0.02, "leaf": 0.05, "breaks_at": 99},
    presets={"short": {"internode": 0.01}},
    degree_days=20,
    base_temperature=8,
    leaf=lc.Material(0.1, 0.2),
    measure=lambda stand, p: {"leaves": len(stand.modules(Leaf))},
    labels={"leaves": "Leaves"},
)
plain = build(species.parameters())
"""


def written(folder: Path, text: str = POLE) -> Path:
    (folder / "pole.py").write_text(text, "utf-8")
    return folder / "pole.py"


def in_memory() -> dict:
    names = {"__name__": "notebook"}
    exec(POLE, names)
    return names
