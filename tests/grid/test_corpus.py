"""The public case libraries. GRIDEDGE_FULL_CORPUS=1 reads all of them, and not only a sample."""

import csv
import os

import numpy as np
import pytest
from support import DATA, corpus_case

from gridedge.grid.matpower.case import find_case
from gridedge.grid.matpower.evaluator import evaluate
from gridedge.grid.read import MAX_GRID_BYTES, read_network
from gridedge.grid.text import read_text

FULL = os.environ.get("GRIDEDGE_FULL_CORPUS") == "1"
QUICK_BUSES = 600
with (DATA / "matpower_totals.csv").open() as file:
    TOTALS = {row["case"]: row for row in csv.DictReader(file)}
# case8387pegase is the one with an `if`.
MATPOWER = [
    name
    for name, row in TOTALS.items()
    if FULL or int(row["buses"]) < QUICK_BUSES or name == "case8387pegase.m"
]


@pytest.mark.parametrize("name", MATPOWER)
def test_matpower_case_has_the_totals_that_matpower_gives(name):
    path = corpus_case(name)
    case = find_case(*evaluate(read_text(path, max_bytes=MAX_GRID_BYTES), name), name)
    found = {
        "base_mva": case.base_mva,
        "buses": len(case.bus),
        "generators": len(case.gen),
        "branches": len(case.branch),
        "sum_pd_mw": case.bus["PD"].sum(),
        "sum_pmax_mw": case.gen["PMAX"].sum(),
        "sum_abs_x_pu": np.abs(case.branch["BR_X"]).sum(),
        "sum_rate_a_mva": case.branch["RATE_A"].sum(),
    }
    expected = {key: float(TOTALS[name][key]) for key in found}
    assert found == pytest.approx(expected, rel=1e-8)

    # The reference counts every row; the network holds what is in service.
    network = read_network(path)
    assert network.buses.pd.sum() * network.base_mva == pytest.approx(expected["sum_pd_mw"])
    rows = len(network.buses) + len(network.generators) + len(network.dropped)
    assert rows == expected["buses"] + expected["generators"]


def _plain_rows(text, matrix):
    """Read a PGLib matrix without the evaluator: those files hold nothing but plain rows."""
    block = text.partition(f"mpc.{matrix} = [\n")[2].partition("];")[0]
    return np.array([line.partition(";")[0].split() for line in block.splitlines()], dtype=float)


@pytest.mark.parametrize("variant", ["", "api", "sad"])
def test_pglib_cases_load_with_their_rows(variant):
    paths = sorted((corpus_case("pglib_opf_case5_pjm.m").parent / variant).glob("*.m"))
    assert len(paths) == 66
    for path in paths:
        if not FULL and path.stat().st_size > 100_000:
            continue
        network, text = read_network(path), path.read_text(encoding="utf-8")
        bus, branch = _plain_rows(text, "bus"), _plain_rows(text, "branch")
        bus = bus[bus[:, 1] != 4]
        branch = branch[(branch[:, 10] > 0) & np.isin(branch[:, :2], bus[:, 0]).all(axis=1)]
        ends = network.buses.number[[network.branches.from_bus, network.branches.to_bus]]
        np.testing.assert_allclose(
            network.buses.pd * network.base_mva, bus[:, 2], err_msg=path.name
        )
        np.testing.assert_array_equal(ends.T, branch[:, :2], err_msg=path.name)
        np.testing.assert_array_equal(network.branches.x, branch[:, 3], err_msg=path.name)
