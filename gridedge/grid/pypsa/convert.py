"""One snapshot of a PyPSA network as a `Network`."""

from __future__ import annotations

from gridedge.grid.named.build import build_network
from gridedge.grid.network import Network
from gridedge.grid.pypsa.branches import add_branches
from gridedge.grid.pypsa.injections import add_injections
from gridedge.grid.pypsa.snapshot import Snapshot
from gridedge.grid.pypsa.tables import Tables


def convert(tables: Tables, name: str, wanted: str | None) -> Network:
    """Convert the snapshot that is `wanted`, or else the one with the most load."""
    position, note = tables.choose(wanted)
    snapshot = Snapshot(tables, position)
    for process in snapshot.active("processes", "process"):
        raise process.fault("a Process is not modelled. Give it as a Link.")
    for remark in filter(None, (note, *tables.notes)):
        snapshot.rows.remark(remark)
    for limit in tables.elements("global_constraints", position):
        snapshot.rows.remark("Global constraints do not bind one snapshot: {}.", limit.name)
    snapshot.add_buses()
    add_branches(snapshot)
    add_injections(snapshot)
    return build_network(snapshot.rows, name, "pypsa")
