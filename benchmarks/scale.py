"""Time and peak memory of the whole `gridedge map` command against the number of buses.

Needs the `corpus` extra, and Linux or macOS.

    python benchmarks/scale.py
"""

from __future__ import annotations

import json
import sys

from harness import Targets, pglib, run_python

CASES = (
    ("118_ieee", 77, 80),
    ("500_goc", 45, 178),
    ("1354_pegase", 6921, 432),
    ("2383wp_k", 7, 4),
    ("2869_pegase", 6921, 432),
    ("9241_pegase", 6921, 432),
    ("13659_pegase", 6921, 432),
)
MOST_MB = 2000


def measure(case: str, x: int, y: int, *flags: object) -> tuple[dict, float]:
    sites = ("--case", pglib(case), "--x", f"bus:{x}", "--y", f"bus:{y}")
    seconds, megabytes, output = run_python("-m", "gridedge", "map", *sites, *flags, "--json")
    result = json.loads(output)
    name = " ".join(map(str, (f"case{case}", *flags)))
    counts = (result["sketch"]["grid_buses"], len(result["limits"]), result["solves"])
    print(f"| {name} | {' | '.join(f'{n:,}' for n in counts)} | {seconds:.1f} | {megabytes:.0f} |")
    return result, megabytes


def main() -> int:
    print("| Case | Buses | Edges | Solves | Seconds | Peak MB |")
    peaks = {case[0]: measure(*case)[1] for case in CASES}
    # The case is insecure as it stands, so it is mapped again with enough room for a region.
    insecure, first = measure("2869_pegase", 6921, 432, "--n-1")
    emergency = round(insecure["least_emergency"] + 0.05, 2)
    secure, second = measure("2869_pegase", 6921, 432, "--n-1", "--emergency", emergency)
    targets = Targets()
    targets.at_most("case9241, MB", peaks["9241_pegase"], MOST_MB)
    targets.at_least("case2869 N-1, edges of the secure region", len(secure["limits"]), 3)
    targets.at_most("case2869 N-1, MB", max(first, second), MOST_MB)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
