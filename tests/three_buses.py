"""A slack that feeds two buses, whose AC answers follow from a formula."""

import csv

import numpy as np

Z = 0.2 + 0.1j
SLACK = {"balance": "slack", "free_slack": True, "ac_check": True}


def star(folder, lines, loads=(0, 0), generation=0):
    """The slack at bus 1, and lines from it as (to bus, z, rating). Voltages may be 1 ± 0.05."""
    buses = [(1, 3, 0), (2, 1, loads[0]), (3, 1, loads[1])]
    units = [(1, 0, 900), *([(2, generation, generation)] if generation else [])]
    rows = {
        "bus": [f"{n} {kind} {pd} 0 0 0 1 1 0 110 1 1.05 0.95" for n, kind, pd in buses],
        "gen": [f"{n} {p} 0 900 -900 1 100 1 {most} 0" for n, p, most in units],
        "branch": [f"1 {n} {z.real} {z.imag} 0 {mva} 0 0 0 0 1 0 0" for n, z, mva in lines],
    }
    tables = "".join(f"mpc.{name} = [{'; '.join(texts)}];\n" for name, texts in rows.items())
    path = folder / "feeder.m"
    path.write_text(f"function mpc = feeder\nmpc.version = '2';\nmpc.baseMVA = 100;\n{tables}")
    return path


def feeder(folder, z=Z, rating=50, load=0, generation=0, circuits=1):
    """All lines are alike. Bus 2 has the circuits, the load and the generation."""
    return star(folder, [(n, z, rating) for n in [*[2] * circuits, 3]], (load, 0), generation)


def export_at(vm, z=Z):
    """The MW, nearest to zero, that take the end of a line to a voltage."""
    return 100 * min(np.roots([abs(z) ** 2, -2 * z.real * vm**2, vm**4 - vm**2]), key=abs)


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
