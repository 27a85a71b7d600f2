"""Tap changers and switched shunts of a pandapower net, with the bands of its controllers."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pandapower.build_branch import _calc_trafo3w_parameter, _calc_trafo_parameter
from pandapower.control import ContinuousTapControl, DiscreteShuntController, DiscreteTapControl
from pandapower.pypower import idx_brch

from gridedge.grid.network import Floats, Ints, SwitchedShunt, TapChanger
from gridedge.grid.pandapower.nodes import Nodes
from gridedge.grid.pandapower.tables import SIDES, in_service, numbers, shunt_power, which

MOST_POSITIONS = 500
_FILL_ROWS = {"trafo": _calc_trafo_parameter, "trafo3w": _calc_trafo3w_parameter}
_Band = tuple[float, float]


def active_controllers(net: Any) -> list[Any]:
    """Return the controllers that are in service."""
    return list(net.controller.get("object", net.controller.index)[in_service(net.controller)])


def build_tap_changers(
    nodes: Nodes, rows: Ints, controllers: Sequence[Any], notes: list[str]
) -> tuple[TapChanger, ...]:
    """Return a tap changer for each circuit that has one. `rows` is each branch's matrix row."""
    circuits = defaultdict(list)
    for branch, row in enumerate(rows.tolist()):
        circuits[row].append(branch)
    targets, changers = dict(_tap_targets(controllers)), []
    for name in _FILL_ROWS:
        table = nodes.net[name]
        counts = _position_counts(name, table, notes)
        if not counts.any():
            continue
        sweep, table_rows = _sweep(nodes, name, counts), nodes.rows(name)
        for i in np.flatnonzero(counts).tolist():
            winding = SIDES.index(table.tap_side.iat[i]) if name == "trafo3w" else 0
            at = winding * len(table) + i
            taps, shifts, x = sweep[: counts[i], at].T
            side, band = targets.get((name, table.index[i]), ("lv", (np.nan, np.nan)))
            regulated = int(nodes.of(table[f"{side}_bus"].iat[i]))
            if regulated < 0 or not (np.ptp(taps) > 0 or np.ptp(shifts) > 0):
                continue
            scales = x / (nodes.branch[table_rows[at], idx_brch.BR_X] or np.nan)
            changers += [
                TapChanger(
                    branch,
                    regulated,
                    band,
                    taps=tuple(taps.tolist()),
                    shifts=tuple(np.radians(shifts).tolist()) if np.ptp(shifts) > 0 else None,
                    impedance_scales=tuple(scales.tolist()) if np.ptp(scales) > 1e-12 else None,
                )
                for branch in circuits[table_rows[at]]
            ]
    return tuple(changers)


def build_switched_shunts(nodes: Nodes, controllers: Sequence[Any]) -> tuple[SwitchedShunt, ...]:
    """Return the shunts whose step a controller sets."""
    net, shunts = nodes.net, {}
    for control in controllers:
        if not isinstance(control, DiscreteShuntController):
            continue
        row = net.shunt[(net.shunt.index == control.shunt_index) & in_service(net.shunt)]
        if row.empty or control.controlled_bus not in net.bus.index:
            continue
        bus, regulated = nodes.of([row.bus.iat[0], control.controlled_bus]).tolist()
        count = int(np.fmax(numbers(row, "max_step"), numbers(row, "step"))[0]) + 1
        if min(bus, regulated) < 0 or count > MOST_POSITIONS:
            continue
        every = row.iloc[[0] * count].assign(step=np.arange(count))
        shunts[control.shunt_index] = SwitchedShunt(
            bus,
            regulated,
            band=(float(control.vm_set_pu - control.tol), float(control.vm_set_pu + control.tol)),
            b=float(-shunt_power(net, row)[1][0] / net.sn_mva),
            steps=tuple(np.unique(0.0 - shunt_power(net, every)[1] / net.sn_mva).tolist()),
        )
    return tuple(shunts.values())


def _tap_targets(controllers: Sequence[Any]) -> Iterator[tuple[tuple[str, int], tuple[str, _Band]]]:
    """Yield each controlled transformer, with the side and band that its controller holds."""
    for control in controllers:
        if isinstance(control, DiscreteTapControl):
            low, high = control.vm_lower_pu, control.vm_upper_pu
        elif isinstance(control, ContinuousTapControl):
            middle = np.asarray(control.vm_set_pu, dtype=float)
            low, high = middle - control.tol, middle + control.tol
        else:
            continue
        for index, lower, upper in np.broadcast(np.atleast_1d(control.element_index), low, high):
            yield (control.element, int(index)), (control.side, (float(lower), float(upper)))


def _position_counts(name: str, table: Any, notes: list[str]) -> Ints:
    """Count each transformer's tap positions: 0 where it has no tap changer."""
    if table.empty or "tap_side" not in table:
        return np.zeros(len(table), dtype=np.int64)
    counts = np.floor(numbers(table, "tap_max") - numbers(table, "tap_min")) + 1
    usable = in_service(table) & table.tap_side.isin(SIDES).to_numpy() & (counts > 1)
    if (endless := usable & (counts > MOST_POSITIONS)).any():
        kept = which(name, table.index[endless])
        notes.append(f"With over {MOST_POSITIONS} tap positions, {kept} keeps its saved tap.")
    return np.where(usable & ~endless, counts, 0).astype(np.int64)


def _sweep(nodes: Nodes, name: str, counts: Ints) -> Floats:
    """Have pandapower convert a table at each position: (position, row, tap | shift | x)."""
    net, table = copy.copy(nodes.net), nodes.net[name]
    matrices = {"bus": nodes.every_bus, "branch": nodes.branch.copy()}
    lowest, saved, found = numbers(table, "tap_min"), numbers(table, "tap_pos"), []
    columns = [idx_brch.TAP, idx_brch.SHIFT, idx_brch.BR_X]
    for step in range(counts.max()):
        net[name] = table.assign(tap_pos=np.where(step < counts, lowest + step, saved))
        _FILL_ROWS[name](net, matrices)
        found.append(matrices["branch"][np.ix_(nodes.rows(name), columns)])
    return np.array(found)
