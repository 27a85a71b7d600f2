"""Seeded meshed grids as MATPOWER files: parallel branches, taps, shifts and angle limits."""

import numpy as np


def write_case(path, buses, generators, branches):
    """Rows are (number, type, Pd, Gs), (bus, Pmin, Pmax, cost) and
    (from, to, x, rate A, rate B, tap, shift, angle limit)."""
    tables = {
        "bus": [(n, kind, pd, 0, gs, 0, 1, 1, 0, 230, 1, 1.1, 0.9) for n, kind, pd, gs in buses],
        "gen": [(bus, 0, 0, 999, -999, 1, 100, 1, high, low) for bus, low, high, _ in generators],
        "gencost": [(2, 0, 0, 2, cost, 0) for *_, cost in generators],
        "branch": [
            (start, end, 0, x, 0, rate_a, rate_b, 0, tap, shift, 1, -angle, angle)
            for start, end, x, rate_a, rate_b, tap, shift, angle in branches
        ],
    }
    lines = ["function mpc = grid", "mpc.version = '2';", "mpc.baseMVA = 100;"]
    for name, rows in tables.items():
        lines += [f"mpc.{name} = [", *(" ".join(map(str, row)) + ";" for row in rows), "];"]
    path.write_text("\n".join(lines) + "\n")
    return path


def line(start, end, rating, x=0.1):
    return (start, end, x, rating, 0, 0, 0, 360)


def random_case(folder, seed, size=12):
    """Buses are numbered 10, 20, 30 and so on. The last hangs on one branch."""
    rng = np.random.default_rng(seed)
    numbers = 10 * np.arange(1, size + 1)
    buses = [(n, 3 if n == 10 else 1, rng.integers(0, 60), rng.integers(0, 3)) for n in numbers]
    generators = [
        (bus, rng.integers(-200, 20), rng.integers(80, 250), rng.integers(10, 50))
        for bus in [10, *rng.choice(numbers, size // 3)]
    ]
    ring = numbers[:-1]
    ends = [*zip(ring, np.roll(ring, -1), strict=True), (ring[2], numbers[-1])]
    ends += [tuple(rng.choice(ring, 2, replace=False)) for _ in range(size // 2)]
    branches = []
    for start, end in ends:
        rating = rng.integers(90, 260)
        rate_b = rng.choice([0, round(1.2 * rating)])
        tap, shift = rng.choice([0, 0, 0.95, 1.05]), rng.choice([0, 0, 0, -2, 3])
        x, angle = round(rng.uniform(0.02, 0.12), 3), rng.choice([360, 360, 8])
        branches.append((start, end, x, rating * (rng.random() > 0.1), rate_b, tap, shift, angle))
    return write_case(folder / f"random{seed}.m", buses, generators, [*branches, branches[3]])
