"""Measure the tables of docs/internals/performance.md."""

import argparse
from pathlib import Path

from benchmarks.machine import hardware
from benchmarks.parts import PARTS

_FULL = {
    "triangles": [10**4, 10**5, 10**6, 10**7],
    "sensors": 32_768,
    "rounds": 5,
    "plants": 100,
    "age": 12,
    "rays": 10_000,
    "instances": 10_000,
    "steps": 10_000,
}
_QUICK = {
    "triangles": [2000],
    "sensors": 2048,
    "rounds": 1,
    "plants": 4,
    "age": 6,
    "rays": 20,
    "instances": 4,
    "steps": 20,
}
_HELP = {
    "triangles": "of each random canopy",
    "sensors": "in peers and tracing; seasons has at most 1,000",
    "rounds": "timed, after one that is not",
    "plants": "in a sward, and in the peers' instanced stand",
    "age": "of the peers' sward in phyllochrons; growing and bridge go on to 19 unless --quick",
    "rays": "for each sensor in seasons",
    "instances": "in the part of that name",
    "steps": "over which the bridge's memory is watched",
}


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("--parts", nargs="+", choices=[*PARTS, "all"], default=["peers"], help="default: peers")
    add("--quick", action="store_true", help="tiny sizes: a check, not a measurement")
    add("--out", type=Path, default=Path("benchmarks/results"), help="default: %(default)s")
    add("--soybean", type=_file, help="a plant's mesh in mm; default: the example plant")
    add("--weather", type=_file, help="a year's weather file; default: an invented year")
    add(
        "--caribu",
        type=_file,
        help="a .can file, beside its .8 and par.opt; default: random leaves",
    )
    for name, default in _FULL.items():
        many = "+" if isinstance(default, list) else None
        add(f"--{name}", type=_count, nargs=many, help=f"{_HELP[name]} (default: {default})")
    options = parser.parse_args()
    for name, default in (_QUICK if options.quick else _FULL).items():
        if getattr(options, name) is None:
            setattr(options, name, default)
    return options


def _file(text: str) -> Path:
    if not Path(text).is_file():
        raise argparse.ArgumentTypeError(f"{text} is not a file")
    return Path(text)


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not a whole number above 0")
    return int(text)


def main() -> None:
    options = parse()
    options.out.mkdir(parents=True, exist_ok=True)
    for name in PARTS if "all" in options.parts else options.parts:
        text = "\n".join([f"## {name}\n", f"{hardware()}\n", *PARTS[name](options)])
        (options.out / f"{name}.md").write_text(text, encoding="utf-8")
        print(text, flush=True)


if __name__ == "__main__":
    main()
