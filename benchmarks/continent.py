"""The whole `gridedge map` command on 70,000 buses with pro-rata: N-1 against the intact grid.

Needs the `corpus` extra, and Linux or macOS. Other words on the command line go to both maps.

    python benchmarks/continent.py
"""

from __future__ import annotations

import json
import resource
import sys

from harness import Targets, matpower, run_python

CASE = matpower("ACTIVSg70k")
FLAGS = ("--x", "bus:23748", "--y", "bus:36184", "--balance", "pro-rata", "--existing", "ignore")


def cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(name: str, *flags: str) -> tuple[float, float, float]:
    began, words = cpu_of_children(), (*FLAGS, *flags, *sys.argv[1:], "--json")
    _, megabytes, output = run_python("-m", "gridedge", "map", "--case", CASE, *words)
    seconds, area = cpu_of_children() - began, json.loads(output)["area"]
    print(f"{name}: {seconds:.1f} s of CPU, {megabytes:.0f} MB, an area of {area:,.0f} MW squared")
    return seconds, megabytes, area


def main() -> int:
    intact, (seconds, megabytes, area) = measure("intact")[0], measure("N-1", "--n-1")
    targets = Targets()
    targets.at_least("area of the secure region", area, 1)
    targets.at_most("N-1 over intact", seconds / intact, 3)
    targets.at_most("N-1, MB", megabytes, 4000)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
