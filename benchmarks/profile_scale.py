"""How `size` scales over profiles: a cap against one account, a long queue, and more steps.

Times are CPU seconds of whole `gridedge.size` calls. Needs the `corpus` extra.

    python benchmarks/profile_scale.py [cap] [queue] [steps]
"""

from __future__ import annotations

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from curtailment_speed import synthetic_year
from harness import Targets, matpower, pglib, run_python

import gridedge
from gridedge.studies.cases import open_case

ON_1354 = {"x": "bus:6921", "y": "bus:432"}


def timed(case: object, **options: Any) -> tuple[float, Any]:
    began = time.process_time()
    result = gridedge.size(case, **options)
    return time.process_time() - began, result


def cap(targets: Targets) -> None:
    case, options = pglib("1354_pegase"), {"profiles": synthetic_year(), **ON_1354}
    capped, result = timed(case, max_curtailment="2%", **options)
    once, _ = timed(case, ratings=result.energy.ratings_mw, **options)
    print(f"case1354: {capped:.2f} s for {result.capped.region.queries} queries, {once:.2f} s once")
    targets.at_most("case1354, --max-curtailment over --ratings", capped / once, 5)


def queue(targets: Targets) -> None:
    case, rng = (
        matpower("ACTIVSg2000"),
        np.random.default_rng(0),
    )
    buses, year = open_case(case).network.buses, synthetic_year()
    sites = rng.choice(np.array(buses.id)[buses.base_kv >= 115], 50, replace=False)
    projects = pd.DataFrame({"name": [f"P{n}" for n in range(50)], "bus": sites})
    projects["MW"], projects["profile"] = rng.integers(50, 300, 50), projects.name
    for n, name in enumerate(projects.name):
        year[name] = np.roll(year.solar if n % 2 else year.wind, 24 * (n // 10))
    with tempfile.TemporaryDirectory() as folder:
        projects.to_csv(listed := Path(folder, "projects.csv"), index=False)
        year.round(4).to_csv(profiles := Path(folder, "year.csv"), index=False)
        words = ["--case", case, "--n-1", "--projects", listed, "--profiles", profiles]
        seconds, megabytes, text = run_python("-m", "gridedge", "size", *words, "--curtail", "lifo")
    curtailed = next(line for line in text.splitlines() if line.startswith("  Curtailed"))
    print(f"case_ACTIVSg2000, N-1, 50 projects, lifo: {seconds:.0f} s.", *curtailed.split())
    targets.at_most("case_ACTIVSg2000, peak MB", megabytes, 2000)


def steps(targets: Targets) -> None:
    year = synthetic_year()
    decade = pd.concat([year.assign(wind=np.roll(year.wind, 100 * n)) for n in range(10)])
    decade["time"] = pd.date_range("2025-01-01", periods=len(decade), freq="h")
    kinds: dict[str, dict[str, Any]] = {
        "a battery": {"battery": ("200MW", "800MWh")},
        "redispatch": {},
        "a sink and N-1": {"balance": "pro-rata", "n_1": True, "curtail": "pro-rata"},
    }
    for kind, options in kinds.items():
        one, ten = (
            timed("ieee5", profiles=table, ratings=("700MW", "500MW"), **options)[0]
            for table in (year, decade)
        )
        print(f"ieee5, {kind}: {one:.2f} s for a year, {ten:.2f} s for ten")
        targets.at_most(f"{kind}, ten years over one", ten / one, 11)


def main() -> int:
    targets = Targets()
    gridedge.size("ieee5", profiles="ieee5", ratings=(5, 5))  # so that no run pays for imports
    for part in (cap, queue, steps):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part(targets)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
