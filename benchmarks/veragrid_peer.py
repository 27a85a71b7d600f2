"""VeraGrid's side of veragrid_speed.py, which runs it with a question in JSON and reads the answer.

It needs a grid of one island with no shunt conductance and no off-nominal tap, since VeraGrid's
linear OPF leaves both out.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable
from typing import Any

import numba
import numpy as np
import VeraGridEngine as vg
from harness import best_seconds
from VeraGridEngine.Simulations.ATC.available_transfer_capacity_driver import compute_atc_list

PENALTY = 1e6  # far above the 100 that a unit of capacity earns
SKIP_NOTHING = -1.0  # a threshold that even a factor of zero exceeds
FACTOR, FACTOR_AFTER, TRANSFER, TRANSFER_AFTER = 3, 4, 6, 7  # in an ATC row: intact, after outage


def ask_for_capacity_alone(grid: Any) -> None:
    """By default, capacity is traded against fuel costs, overloads and load shedding."""
    for unit in grid.generators:
        unit.Cost0 = unit.Cost = unit.Cost2 = 0.0
    for element in (*grid.loads, *grid.get_branches()):
        element.Cost = PENALTY


def nodal_capacity(grid: Any, buses: list[int]) -> float:
    """Return the most MW that some buses can inject together. OR-Tools is no faster than PuLP."""
    options = vg.NodalCapacityOptions(
        opf_options=vg.OptimalPowerFlowOptions(mip_solver=vg.MIPSolvers.HIGHS),
        capacity_nodes_idx=np.array(buses),
        method=vg.NodalCapacityMethod.LinearOptimization,
    )
    driver = vg.NodalCapacityDriver(grid, options)
    driver.run()
    if not driver.results.converged:
        raise RuntimeError(f"VeraGrid found no nodal capacity of {grid.name}")
    return float(driver.results.nodal_capacity.sum())


@numba.njit
def least_transfer(
    lodf: Any, factors: Any, flows: Any, rates: Any, threshold: float, cutoff: float
) -> float:
    """Return the least of the kernel's rows whose factor reaches the cut-off.

    It is negative where a flow is over already. This is compiled, since turning the rows into
    Python objects would take longer than the kernel does.
    """
    least, every = np.inf, np.arange(len(flows))
    for branch in every:
        one = every[branch : branch + 1]
        for row in compute_atc_list(
            one, every, lodf, factors, flows, rates, rates, 0.0, threshold, 0
        ):
            if abs(row[FACTOR]) >= cutoff:
                least = min(least, row[TRANSFER])
            if abs(row[FACTOR_AFTER]) >= cutoff:
                least = min(least, row[TRANSFER_AFTER])
    return least


def transfer_capacities(
    grid: Any, buses: Iterable[int], threshold: float, cutoff: float
) -> list[float]:
    """Return the MW from each bus to all generators, pro rata, with losses spread over the loads.

    The ATC driver would work out the PTDF and LODF again for each bus. This does so once, and
    then calls the driver's kernel.
    """
    circuit = vg.compile_numerical_circuit_at(grid)
    linear = vg.LinearAnalysis(circuit, distributed_slack=False, correct_values=False)
    output = circuit.generator_data.get_injections_per_bus().real
    load = circuit.load_data.get_injections_per_bus().real
    flows = linear.get_flows(output - load * output.sum() / load.sum())
    sink, rates = linear.PTDF @ (output / output.sum()), circuit.passive_branch_data.rates
    return [
        least_transfer(linear.LODF, linear.PTDF[:, bus] - sink, flows, rates, threshold, cutoff)
        for bus in buses
    ]


def answer(case: str, runs: int, sites: list[int], sample: list[int], cutoff: float) -> Any:
    """Return the seconds and MW of each piece of work. Buses go by their place in the file."""
    grid, found = vg.open_file(case), {}
    ask_for_capacity_alone(grid)
    found["sample"] = transfer_capacities(grid, sample, SKIP_NOTHING, cutoff)
    work = {
        "one": lambda: nodal_capacity(grid, sites[:1]),
        "two": lambda: nodal_capacity(grid, sites),
        "all": lambda: transfer_capacities(grid, range(len(grid.buses)), cutoff, cutoff),
    }
    seconds = {k: best_seconds(lambda k=k: found.update({k: work[k]()}), runs) for k in work}
    return {"seconds": seconds, "mw": found}


if __name__ == "__main__":
    print(json.dumps(answer(**json.load(sys.stdin))))
