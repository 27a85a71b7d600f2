"""A solved file is its own test: at its saved voltages, the grid as read must balance.

The mismatch at a bus is what its generators and DC lines give, less what its load, shunt and
branches draw at the saved voltages (Kirchhoff's current law, in power). The flows come straight
from the `Network`, and no model or solver has a part in them. Four things blur the test:

Rounding. An error e in the voltage across a branch of admittance y misstates its flow by |y| e.
    e follows from the digits that the file keeps, and each bus is allowed that much. Where this
    would hide everything else, as across a tie, the two ends are tested together, since the error
    leaves one and enters the other.
Outputs that are not saved. Many files give no reactive or slack output, or a stale one. Those
    are tested only in a file where nine in ten of the buses that hold a voltage balance with them.
Added nodes. A star point's saved voltage is often stale, so it is worked out from its neighbours.
Files that are not solved. A flat start is told at sight. In another state, a bus that carries
    power almost never balances by chance, while a misread element upsets only its own buses. So a
    file counts as solved if a fair share of such buses balance.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridedge.grid.labels import counted
from gridedge.grid.network import BusId, Flags, Floats, Ints, Network, connected_parts

Phasors = NDArray[np.complex128]
WARNING = "Warning:"

# What a solver's tolerance may leave at a bus: 1 MVA, or less in a grid of small loads.
_MOST_TOLERANCE_MVA = 1.0
_TOLERANCE_OF_MEAN_LOAD = 0.02
_ROUNDING_OF_DATA = 0.01  # of the power through a bus: impedances and taps are rounded too
_LEAST_ERROR = 1e-7  # of a saved voltage: some tools hold it in single precision
_ACROSS_A_TIE = 2e-3  # the voltage that a tool's stand-in for zero impedance may leave
_TELLING = 5  # a bus is evidence if this many times its allowance flows through it
_SOLVED_SHARE = 0.2
_SAVED_SHARE = 0.9


@dataclass(frozen=True)
class Balance:
    """How well the grid as read balances at the file's saved voltages."""

    solved: bool
    buses_tested: int
    buses_off: int  # beyond what rounding explains
    # The largest mismatch, among those beyond rounding if there are any. Positive is a surplus.
    bus: BusId
    mismatch_mw: float
    mismatch_mvar: float


def saved_balance(network: Network) -> Balance | None:
    """Test the network against its saved voltages. None if they can tell nothing."""
    buses, units = network.buses, network.generators
    if buses.vm is None or buses.va is None or _is_flat(network, buses.vm, buses.va):
        return None
    with np.errstate(all="ignore"):  # a NaN takes its buses out of the test
        mismatch, through, allowed, group = _mismatches(network, buses.vm, buses.va)

    def groups_of(at: Ints | list[int]) -> Flags:
        return np.bincount(group[at], minlength=len(mismatch)) > 0

    slack, holds = groups_of(units.bus[units.slack]), groups_of(units.bus[~np.isnan(units.vm)])
    tested = np.isfinite(mismatch) & np.isfinite(allowed)
    tested &= groups_of(np.flatnonzero(~buses.added))
    if network.pandapower is not None:
        tested &= ~groups_of(network.pandapower.voltage_dependent)
    p, q = mismatch.real.copy(), mismatch.imag.copy()
    q[groups_of([end for line in network.dclines for end in (line.from_bus, line.to_bus)])] = 0
    agreeing = (holds & tested & (np.abs(q) <= allowed)).sum()
    if not units.q.any() or agreeing < _SAVED_SHARE * (holds & tested).sum():
        p[slack], q[holds] = 0, 0
        tested &= ~slack
    p[~groups_of(units.bus[units.slack & (units.p != 0)]) & slack] = 0

    size = np.hypot(p, q)
    off, telling = tested & (size > allowed), tested & (through > _TELLING * allowed)
    if not (off | telling).any():  # nothing flows, as in a grid without load
        return None
    worst = int(np.argmax(np.where(off if off.any() else tested, size, -1)))
    return Balance(
        solved=bool((telling & ~off).sum() >= max(1, _SOLVED_SHARE * telling.sum())),
        buses_tested=int((tested[group] & ~buses.added).sum()),
        buses_off=int((off[group] & ~buses.added).sum()),
        bus=buses.id[int(np.argmax((group == worst) & ~buses.added))],
        mismatch_mw=float(p[worst] * network.base_mva),
        mismatch_mvar=float(q[worst] * network.base_mva),
    )


def balance_notes(network: Network) -> list[str]:
    """Word the test of a solved file in one note. A file that is not solved gets none."""
    found = saved_balance(network)
    if found is None or not found.solved:
        return []
    size = float(f"{np.hypot(found.mismatch_mw, found.mismatch_mvar):.2g}")
    worst = f"{size:,g} MVA" if size >= 1e-6 else "under 1 VA"
    worst = f"the worst mismatch is {worst}, at bus {found.bus}"
    if not found.buses_off:
        return [f"The grid as read balances at the file's saved voltages: {worst}."]
    return [
        f"{WARNING} the file holds a solved power flow, but the grid as read does not balance at "
        f"{counted(found.buses_off, 'bus')} of {found.buses_tested:,} ({worst}), so something "
        "there was misread, or changed after the file was solved."
    ]


def _is_flat(network: Network, vm: Floats, va: Floats) -> bool:
    """Tell a flat start, or the result of a DC power flow."""
    units, known = network.generators, np.isfinite(vm + va) & ~network.buses.added
    free = known.copy()
    free[units.bus[~np.isnan(units.vm)]] = False
    return len(np.unique(va[known])) < 2 or bool(free.any() and (vm[free] == 1).all())


def _mismatches(network: Network, vm: Floats, va: Floats) -> tuple[Phasors, Floats, Floats, Ints]:
    """Return each group's mismatch, throughput and allowance, and the group of each bus."""
    buses, branches = network.buses, network.branches
    start, end = branches.from_bus, branches.to_bus
    at, given = _injections(network)
    amounts = np.abs(given[given != 0])
    loads = np.abs(buses.pd + 1j * buses.qd)
    amounts = loads[loads > 0] if loads.any() else amounts
    tolerance = _MOST_TOLERANCE_MVA / network.base_mva
    if amounts.size:
        tolerance = min(tolerance, _TOLERANCE_OF_MEAN_LOAD * float(amounts.mean()))

    error = _voltage_errors(network, vm, va)
    across = error[start] / branches.tap + error[end]
    # A tie gets an impedance that only a real difference in voltage would notice, by its loss.
    impedance = branches.r + 1j * branches.x
    tie = np.abs(impedance) < 10 * across**2 / tolerance
    stand_in = (1 + 1j) * np.maximum(_ACROSS_A_TIE, 4 * across) ** 2 / tolerance
    series = 1 / np.where(tie, stand_in, impedance)
    blur = np.abs(series) * across
    passive = buses.added & (np.bincount(at, np.abs(given), len(buses)) == 0)
    passive[network.generators.bus] = False

    ratio = branches.tap * np.exp(1j * branches.shift)
    near = (series + branches.g_from + 1j * branches.b_from) / branches.tap**2
    far = series + branches.g_to + 1j * branches.b_to
    # The branches' entries of Ybus: from-from, from-to, to-from, to-to.
    rows, columns = np.r_[start, start, end, end], np.r_[start, end, start, end]
    entries = np.r_[near, -series / ratio.conj(), -series / ratio, far]
    shunt = buses.gs + 1j * buses.bs
    voltage = _with_passive(vm * np.exp(1j * va), passive, rows, columns, entries, shunt)
    terms = (voltage[rows] * (entries * voltage[columns]).conj()).reshape(2, 2, -1)
    flows = terms.sum(axis=1).ravel()  # into each branch, at its from end and then its to end

    joins = tie | (blur > 3 * tolerance)
    group = connected_parts(len(buses), start[joins], end[joins])
    outer = np.tile(group[start] != group[end], 2)
    ends = np.r_[start, end]

    def summed(where: Ints, values: Floats) -> Floats:
        return np.asarray(np.bincount(group[where], values, group.max() + 1), dtype=float)

    at = np.r_[at, np.arange(len(buses))]
    given = np.r_[given, -(np.abs(voltage) ** 2) * shunt.conj()]
    where, power = np.r_[at, ends], np.r_[given, -flows]
    mismatch = summed(where, power.real) + 1j * summed(where, power.imag)
    through = (summed(at, np.abs(given)) + summed(ends[outer], np.abs(flows[outer]))) / 2
    # Independent errors add as squares. Each is a bound, so their root is seldom passed.
    rounding = np.sqrt(summed(ends[outer], np.tile(blur, 2)[outer] ** 2))
    return mismatch, through, tolerance + 1.5 * rounding + _ROUNDING_OF_DATA * through, group


def _injections(network: Network) -> tuple[Ints, Phasors]:
    """Return the bus and the saved power of each load, generator and end of a DC line."""
    buses, units, lines = network.buses, network.generators, network.dclines
    ends = [end for line in lines for end in (line.from_bus, line.to_bus)]
    carried = [p for line in lines for p in (-line.p, line.delivered)]
    return (
        np.r_[np.arange(len(buses)), units.bus, ends].astype(np.int64),
        np.r_[-buses.pd - 1j * buses.qd, units.p + 1j * units.q, carried],
    )


def _voltage_errors(network: Network, vm: Floats, va: Floats) -> Floats:
    """Bound the rounding of each saved voltage, which a file may hold in per unit or in kV."""
    real, kv = ~network.buses.added, network.buses.base_kv
    magnitude = _last_digit(vm, real, coarsest=3)
    if magnitude.max() < _LEAST_ERROR and (kv > 0).any():
        in_kv = _last_digit(vm * kv, real & (kv > 0), coarsest=1)
        magnitude = np.where(kv > 0, np.minimum(in_kv / kv, 1e-3), 0)
    angle = np.radians(_last_digit(np.degrees(va), real, coarsest=2))
    return np.maximum(np.hypot(magnitude, angle) / 2, _LEAST_ERROR)


def _last_digit(values: Floats, sample: Flags, coarsest: int) -> Floats:
    """Return the unit of each value's last digit, whether a file fixes decimals or digits."""
    sample = sample & np.isfinite(values) & (values != 0)
    decade = np.where(sample, 10 ** np.ceil(np.log10(np.abs(values))), 1)
    found = np.zeros(len(values))
    for scale in (np.ones(len(values)), decade):
        shown = (values / scale)[sample][:2000]
        for digits in range(coarsest, 9):
            # Some rows may have been added later, with other digits.
            if (np.abs(shown - shown.round(digits)) < 1e-12).sum() >= 0.9 * len(shown):
                found = np.maximum(found, scale * 10.0**-digits)
                break
    return np.minimum(found, 10.0**-coarsest)


def _with_passive(
    voltage: Phasors, passive: Flags, rows: Ints, columns: Ints, entries: Phasors, shunt: Phasors
) -> Phasors:
    """Give passive nodes the voltages at which no current enters them: Ypp Vp = -Ypk Vk."""
    if not passive.any():
        return voltage
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import splu

    ybus = (coo_array((entries, (rows, columns)), (len(voltage),) * 2) + diags_array(shunt)).tocsr()
    voltage, own = np.where(passive, 0, voltage), ybus[passive]
    try:
        voltage[passive] = splu(own[:, passive].tocsc()).solve(-(own @ voltage))
    except RuntimeError:  # singular, as where added nodes connect to nothing else
        voltage[passive] = np.nan
    return voltage
