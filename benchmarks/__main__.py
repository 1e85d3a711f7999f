"""Print the tables of docs/performance.md."""

import argparse

from benchmarks import growing, tracing
from benchmarks.scenes import random_canopy
from lightcanopy_kernels.target import CPU_NAME, WIDTH
from lightcanopy_kernels.threads import thread_count


def print_table(columns: dict[str, dict[str, str]]) -> None:
    print(f"| | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for row in next(iter(columns.values())):
        print(f"| {row} | {' | '.join(column[row] for column in columns.values())} |")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--triangles", type=int, nargs="+", default=[20_000, 1_000_000])
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--plants", type=int, default=100)
    options = parser.parse_args()
    print(f"{CPU_NAME}, {thread_count()} threads, {WIDTH} lanes\n")
    print_table(
        {
            f"{count:,} triangles": tracing.compare(random_canopy(count), options.rounds)
            for count in options.triangles
        }
    )
    print_table(growing.steps_against_embree(options.plants, options.rounds))
    print_table(growing.whole_runs(options.plants))


if __name__ == "__main__":
    main()
