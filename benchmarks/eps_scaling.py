"""How the engine's queries, time and memory grow as eps shrinks.

The function is an ellipse cut by the box, and costs next to nothing, so the time is the engine's
own. It is also given as a multiple of a bare loop that asks the same points.

    python benchmarks/eps_scaling.py
"""

from __future__ import annotations

import sys
import tracemalloc
from functools import partial

from harness import best_seconds

from gridedge.edge.tracer import trace

BOX = ((0.0, 10.0), (0.0, 7.0))
EPSILONS = (0.05, 0.005, 0.0005)
# "About ten times" for a tenth of the eps, with room for caches and for dicts that double.
MOST_GROWTH = 15


def ellipse(x: float, y: float) -> bool:
    return (x - 4) ** 2 / 25 + (y - 3) ** 2 / 9 < 1


def measure(eps: float, method: str, convex: bool) -> tuple[int, float, float, float]:
    """Return the queries, the seconds of the trace and of the bare loop, and the peak in MB."""
    run = partial(trace, bounds=BOX, eps=eps, method=method, convex=convex)
    asked = []
    run(lambda x, y: asked.append((x, y)) or ellipse(x, y))
    bare = best_seconds(lambda: [ellipse(x, y) for x, y in asked])
    seconds = best_seconds(lambda: run(ellipse))
    tracemalloc.start()
    run(ellipse)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return len(asked), seconds, bare, peak


def main() -> int:
    print(
        "method  convex     eps  queries  seconds  us/query  x bare loop     MB  growth: time, MB"
    )
    worst = 0.0
    for method, convex in (("edge", False), ("edge", True), ("stride", False), ("stride", True)):
        before = None
        for eps in EPSILONS:
            queries, seconds, bare, peak = measure(eps, method, convex)
            growth = () if before is None else (seconds / before[0], peak / before[1])
            worst = max(worst, *growth, 0)
            print(
                f"{method:<7} {convex!s:<6} {eps:>7g} {queries:>8,} {seconds:>8.3f} "
                f"{1e6 * seconds / queries:>9.1f} {seconds / bare:>12.0f} {peak:>6.1f}  "
                + ", ".join(f"{ratio:.1f}" for ratio in growth)
            )
            before = seconds, peak
    print(f"largest growth for a tenth of the eps: {worst:.1f} (at most {MOST_GROWTH})")
    return int(worst > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
