"""Trace a few rays with a variant of Mitsuba, to see whether the process survives it."""

import sys
from importlib import import_module


def main(kind: str) -> None:
    mi, dr = import_module("mitsuba"), import_module("drjit")
    mi.set_variant(f"{kind.lower()}_ad_rgb")
    scene = mi.load_dict({"type": "scene", "cube": {"type": "cube"}})
    ray = mi.Ray3f(mi.Point3f(dr.linspace(mi.Float, 0, 0.5, 64), 0, 0), mi.Vector3f(0, 0, 1))
    hit = scene.ray_intersect(ray)
    assert dr.allclose(dr.maximum(hit.t, dr.minimum(hit.p.x, 0)), 1)
    print(f"Mitsuba {mi.__version__}, {mi.variant()}")


if __name__ == "__main__":
    main(sys.argv[1])
