"""The parts of the command. Each turns its options into blocks of Markdown."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator

import lightcanopy as lc
from benchmarks import (
    bridge,
    bundles,
    crops,
    experiments,
    field,
    growing,
    peers,
    scaling,
    scenes,
    tracing,
    trees,
)
from benchmarks.cases import Case, case_of
from benchmarks.lineup import BASELINE, entrants
from benchmarks.plot import plot
from benchmarks.report import markdown, peer_json, peer_tables


def _random_cases(options: Namespace) -> Iterator[Case]:
    for count in options.triangles:
        yield case_of(f"{count:,} random", scenes.random_canopy(count), options.sensors)


def _cases(options: Namespace) -> Iterator[Case]:
    yield case_of("clover sward", scenes.sward(options.plants, options.age), options.sensors)
    at = scenes.grid(options.plants).at
    name = f"{len(at):,} {'soybeans' if options.soybean else 'example plants'}"
    yield case_of(name, scenes.plant(options.soybean), options.sensors, at)
    yield from _random_cases(options)


def _peers(options: Namespace) -> Iterator[str]:
    lineup, scores = entrants(), []
    if not lineup[0].usable:
        raise SystemExit(f"Every ratio is to {BASELINE}, which cannot run. {lineup[0].note}")
    for case in _cases(options):
        print(f"{case.name}: {case.triangles:,} triangles", file=sys.stderr, flush=True)
        scores += peers.compare(case, lineup, options.rounds)
        # Written after each scene, so that a run which is cut short leaves what it has.
        (options.out / "peers.json").write_text(peer_json(scores, lineup, options.sensors))
    plot(scores, lineup, options.out / "peers.png")
    yield peer_tables(scores, lineup)


def _bundles(options: Namespace) -> Iterator[str]:
    columns = {}
    for canopy in bundles.canopies(options.soybean, options.quick):
        columns[canopy.name] = bundles.compare(canopy, options.rounds, options.quick)
        print(canopy.name, columns[canopy.name], file=sys.stderr, flush=True)
    # There are more scenes than figures, so each scene gets a row.
    figures = next(iter(columns.values()))
    yield markdown({key: {name: own[key] for name, own in columns.items()} for key in figures})


def _bundles_by_size(options: Namespace) -> Iterator[str]:
    yield markdown(bundles.with_size(options.triangles))


def _tracing(options: Namespace) -> Iterator[str]:
    yield markdown({c.name: tracing.compare(c, options.rounds) for c in _random_cases(options)})


def _scaling(options: Namespace) -> Iterator[str]:
    large = max(options.triangles)
    rows = scaling.with_size(large // 10, large, options.sensors, options.rounds)
    yield markdown({"Measured": rows | scaling.starting(options.rounds, cold=not options.quick)})


def _growing(options: Namespace) -> Iterator[str]:
    ages = _ages(options)
    yield markdown(growing.steps_against_embree(options.plants, options.rounds, ages))
    yield markdown(growing.whole_runs(options.plants, ages[-1]))


def _trees(options: Namespace) -> Iterator[str]:
    yield markdown(trees.counted_trees(options.rounds))


def _crops(options: Namespace) -> Iterator[str]:
    yield markdown(crops.seasons(2, until=3) if options.quick else crops.seasons(50))


def _seasons(options: Namespace) -> Iterator[str]:
    weather = lc.read_weather(options.weather) if options.weather else scenes.invented_year()
    name = options.weather.name if options.weather else "invented year"
    sensors = min(options.sensors, 20 if options.quick else 1000)
    year = field.year_against_one_sky(weather, sensors, options.rays, options.rounds)
    yield markdown({name: year})
    yield markdown(field.binning_the_sun(weather, options.rays))


def _instances(options: Namespace) -> Iterator[str]:
    name = "soybean" if options.soybean else "example plant"
    yield markdown({name: field.memory_of_instances(options.soybean, options.instances)})


def _bac1(options: Namespace) -> Iterator[str]:
    if can := options.caribu:
        optics = {"par": can.with_name("par.opt")}
        name, scene = can.stem, lc.read_caribu(can, optics=optics, tile=can.with_suffix(".8"))
    else:
        name, scene = "random leaves", scenes.endless(scenes.random_canopy(2000), ["par"])
    lights: dict[str, lc.Sun | lc.Sky] = {
        f"{name}, sun": lc.Sun(1, elevation=50, azimuth=120),
        f"{name}, sky": lc.Sky(1),
    }
    yield markdown(
        {
            key: field.time_to_median_error(scene, each, options.rounds)
            for key, each in lights.items()
        }
    )


def _bridge(options: Namespace) -> Iterator[str]:
    yield markdown(bridge.sward_over_tcp(options.plants, _ages(options)))
    yield markdown(bridge.memory_over_steps(options.steps))


def _experiments(options: Namespace) -> Iterator[str]:
    runs, until = (2, 1) if options.quick else (10, 19)
    yield markdown(experiments.two_workers_against_one(runs, until, min(options.rounds, 3)))
    yield markdown(experiments.cost_of_scheduling(20 if options.quick else 1000))


def _ages(options: Namespace) -> tuple[int, ...]:
    return (options.age,) if options.quick else (6, 10, 14, 19)


PARTS: dict[str, Callable[[Namespace], Iterator[str]]] = {
    "peers": _peers,
    "bundles": _bundles,
    "sizes": _bundles_by_size,
    "tracing": _tracing,
    "scaling": _scaling,
    "growing": _growing,
    "crops": _crops,
    "trees": _trees,
    "seasons": _seasons,
    "instances": _instances,
    "bac1": _bac1,
    "bridge": _bridge,
    "experiments": _experiments,
}
