"""What follows from the rows as a whole: open ends, dead islands, the slack, missing limits."""

from __future__ import annotations

import cmath
from collections import defaultdict
from collections.abc import Iterable
from math import inf, isnan

import numpy as np

from gridedge.grid.named.rows import BASE_MVA, Branch, Device, Rows, Unit
from gridedge.grid.network import connected_parts


def closed_branches(rows: Rows) -> list[Branch]:
    """Return the branches that join two buses. The others leave their charging as a shunt.

    Seen from its closed end, a pi section that is open at the other is the admittance
    y_near + y_far / (1 + z y_far). One with both ends on one bus is the sum of its Ybus entries.
    """
    closed = []
    for branch in rows.branches:
        if all(branch.closed) and branch.start != branch.end:
            closed.append(branch)
            continue
        rows.left_out["branch"] += 1
        if not any(branch.closed):
            continue
        ff, ft, tf, tt = branch.admittances()
        if all(branch.closed):
            bus, shunt = branch.start, ff + ft + tf + tt
            rows.remark("Both ends of {} are on one bus. Only the charging is kept.", branch.name)
        else:
            if branch.closed[0]:
                bus, near, far, tap = branch.start, branch.y_start, branch.y_end, branch.tap
            else:
                bus, near, far, tap = branch.end, branch.y_end, branch.y_start, 1.0
            shunt = (near + far / (1 + branch.z * far)) / tap**2
            if shunt:
                rows.remark("Open at one end, with the charging kept: {}.", branch.name)
        if shunt:
            rows.devices.append(Device("shunt", f"open {branch.name}", bus, shunt))
    return closed


def live_islands(rows: Rows, branches: list[Branch]) -> dict[str, int]:
    """Return the island of each bus that something feeds, and take the rest out of `rows`."""
    position = {bus: i for i, bus in enumerate(rows.buses)}
    ends = np.array([(position[b.start], position[b.end]) for b in branches], dtype=int)
    parts = connected_parts(len(position), *ends.reshape(-1, 2).T)
    island = dict(zip(position, parts.tolist(), strict=True))
    fed = {island[unit.bus] for unit in rows.units if unit.p or not unit.pmax <= 0}
    fed |= {island[bus] for link in rows.links for bus in (link.start, link.end)}
    fed |= {island[d.bus] for d in rows.devices if d.kind == "load" and d.value.real < 0}
    live = {bus: number for bus, number in island.items() if number in fed or not fed}

    for bus in rows.buses.values():
        if bus.id not in live and not bus.added:
            rows.left_out["bus"] += 1
            for label in (bus.id, *bus.aliases):
                rows.dropped[f"bus:{label}"] = "nothing feeds its island"
    lost = [d for d in rows.devices if d.kind == "load" and d.bus not in live and d.value.real]
    lost_mw = sum(load.value.real for load in lost) * BASE_MVA
    for load in lost:
        rows.remark(f"Nothing feeds {{}}, so {lost_mw:.6g} MW of load is left out.", load.bus)
    rows.dropped |= {u.id: "nothing feeds its island" for u in rows.units if u.bus not in live}
    rows.buses = {label: bus for label, bus in rows.buses.items() if label in live}
    rows.devices = [device for device in rows.devices if device.bus in live]
    rows.units = [unit for unit in rows.units if unit.bus in live]
    return live


def choose_slacks(rows: Rows, island: dict[str, int]) -> list[Unit]:
    """Pick a generator in each island: the one that the file ranks first, or else the largest."""
    members = defaultdict(list)
    for unit in rows.units:
        members[island[unit.bus]].append(unit)

    def order(unit: Unit) -> tuple[float, bool, bool, float, str]:
        size = abs(unit.p) if isnan(unit.pmax) else unit.pmax
        return unit.slack_rank, unit.pmin == unit.pmax, isnan(unit.vm), -size, unit.id

    slacks = [min(units, key=order) for units in members.values()]
    for unit in slacks:
        if unit.slack_rank == inf:
            rows.remark("The file names no slack, so the largest unit balances: {}.", unit.id)
        if isnan(unit.vm):
            held = [u.vm for u in members[island[unit.bus]] if _holds(u, unit.bus)]
            saved = abs(rows.buses[unit.bus].voltage)
            unit.vm, unit.regulated_bus = next((v for v in (*held, saved) if v > 0), 1.0), ""
            rows.remark(
                "The slack has no voltage set point. It holds its bus as saved, or at 1 pu: {}.",
                unit.id,
            )
    return slacks


def _holds(unit: Unit, bus: str) -> bool:
    return (unit.regulated_bus or unit.bus) == bus and not isnan(unit.vm)


def fill_limits(rows: Rows, slacks: Iterable[Unit]) -> None:
    """Stand in for the power limits that the file does not give, without inventing capacity."""
    balancing = {unit.id for unit in slacks}
    for unit in rows.units:
        if isnan(unit.pmin):
            unit.pmin = min(0.0, unit.p, *([] if isnan(unit.pmax) else [unit.pmax]))
            rows.remark(
                "No minimum output is given for {}: it is 0, or the saved output if lower.", unit.id
            )
        if isnan(unit.pmax) and unit.id in balancing:
            unit.pmax = inf
            rows.remark("No maximum output is given for the slack {}: it is unlimited.", unit.id)
        elif isnan(unit.pmax):
            unit.pmax = max(0.0, unit.p, unit.pmin)
            rows.remark("No maximum output is given for {}: it is the saved output.", unit.id)


def fill_inner_voltages(rows: Rows, branches: list[Branch]) -> None:
    """Give star points and boundary nodes the voltage at which they balance.

    Their neighbours' voltages are known, so each is one equation, Y·V + I = conj(S / V), which
    Gauss's iteration solves in a few steps.
    """
    own: dict[str, complex] = {bus.id: 0j for bus in rows.buses.values() if bus.inner}
    inflow, power = dict(own), dict(own)
    for branch in branches:
        if branch.start in own or branch.end in own:
            ff, ft, tf, tt = branch.admittances()
            sides = ((branch.start, branch.end, ff, ft), (branch.end, branch.start, tt, tf))
            for bus, other, self_term, mutual in sides:
                if bus in own:
                    own[bus] += self_term
                    inflow[bus] += mutual * rows.buses[other].voltage
    for device in rows.devices:
        if device.bus in own and device.kind == "shunt":
            own[device.bus] += device.value
    for unit in rows.units:
        if unit.bus in own:
            power[unit.bus] += complex(unit.p, unit.q)
    for bus, admittance in own.items():
        if admittance and inflow[bus] and cmath.isfinite(inflow[bus]):
            voltage = -inflow[bus] / admittance
            for _ in range(30 if power[bus] else 0):
                voltage = ((power[bus] / voltage).conjugate() - inflow[bus]) / admittance
            rows.buses[bus].voltage = voltage
