"""Whether reading a MATPOWER case is linear in the size of its file, up to case78484.

The peer is a bare loop that splits the same lines and converts their numbers, with no checks and
no `Network`. Needs the `corpus` extra.

    python benchmarks/reading.py
"""

from __future__ import annotations

import sys
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from harness import best_seconds, pglib

from gridedge.grid.read import read_network

CASES = ("500_goc", "1354_pegase", "2869_pegase", "9241_pegase", "30000_goc", "78484_epigrids")
MOST_EXPONENT = 1.15  # of time against bytes; 1 is linear


def bare_read(path: Path) -> list[list[float]]:
    lines = path.read_text(encoding="utf-8").splitlines()
    rows = (line.partition(";")[0].split() for line in lines if line.startswith("\t"))
    return [[float(word) for word in row] for row in rows]


def main() -> int:
    print("case             buses  file MB  seconds  s per MB  x bare loop  peak MB")
    sizes, times = [], []
    for case in CASES:
        path = pglib(case)
        megabytes = path.stat().st_size / 1e6
        seconds = best_seconds(partial(read_network, path))
        bare = best_seconds(partial(bare_read, path))
        tracemalloc.start()
        buses = len(read_network(path).buses)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(
            f"{case:<15} {buses:>6,} {megabytes:>8.2f} {seconds:>8.3f} {seconds / megabytes:>9.3f} "
            f"{seconds / bare:>12.1f} {peak:>8.1f}"
        )
        sizes.append(megabytes)
        times.append(seconds)
    exponent = np.polyfit(np.log(sizes), np.log(times), 1)[0]
    print(f"time grows as size to the power {exponent:.2f} (at most {MOST_EXPONENT})")
    return int(exponent > MOST_EXPONENT)


if __name__ == "__main__":
    sys.exit(main())
