"""The branches of a network, grouped and labelled as a list names them."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from gridedge.grid.network import Network, connected_parts

_NUMBERED_ID = re.compile(r"([0-9]+(?:-[0-9]+){1,2})(?:#([^@]+))?(?:@[0-9]+)?")
_WINDING_SUFFIX = re.compile(r"(?:@[^@]*|:[hml]v)$")


@dataclass(frozen=True)
class Circuit:
    """What is switched as one: a branch, or all the windings of a transformer."""

    name: str
    branches: tuple[int, ...]
    nodes: tuple[int, ...]  # at its terminals: star points and open ends are not among them
    buses: frozenset[str]  # the file's own, which may be merged into those nodes
    id: str  # among those that join the same buses
    by_node: bool  # `buses` only labels the nodes: which merged bus it ends at is not known


def find_circuits(network: Network, position: Mapping[str, int | None]) -> list[Circuit]:
    """Return every circuit. Without an id from the file, the n-th between its buses is "n"."""
    circuits = []
    seen: Counter[frozenset[str]] = Counter()
    for members in _switched_together(network):
        circuit = _circuit(network, position, members)
        seen[circuit.buses] += 1
        circuits.append(circuit if circuit.id else replace(circuit, id=str(seen[circuit.buses])))
    return circuits


def as_id(label: object) -> str:
    """Return the id of a circuit, unit, load or shunt as it is compared."""
    return str(label).strip().upper()


def _circuit(network: Network, position: Mapping[str, int | None], members: list[int]) -> Circuit:
    buses, branches, first = network.buses, network.branches, members[0]
    ends = (int(end[at]) for at in members for end in (branches.from_bus, branches.to_bus))
    nodes = tuple(dict.fromkeys(end for end in ends if not buses.added[end]))
    name, labels, tag = branches.id[first], [str(buses.id[node]) for node in nodes], ""
    by_node = True
    # An id such as "4-5#2" has the file's own buses, and counts branches out of service too.
    if parts := _NUMBERED_ID.fullmatch(name):
        own = parts[1].split("-")
        if set(nodes) <= {position.get(bus) for bus in own}:
            labels, tag, by_node = own, parts[2] or "", False
    if branches.kind[first] == "winding":
        name = _WINDING_SUFFIX.sub("", name)
    if branches.circuit is not None:
        tag = branches.circuit[first]
    return Circuit(name, tuple(members), nodes, frozenset(labels), as_id(tag), by_node)


def _switched_together(network: Network) -> Iterable[list[int]]:
    """Group the branches that meet at added nodes. Every other branch is alone."""
    added, start, end = network.buses.added, network.branches.from_bus, network.branches.to_bus
    inner = added[start] & added[end]
    star = connected_parts(len(added), start[inner], end[inner])[np.where(added[start], start, end)]
    keys = np.where(added[start] | added[end], -1 - star, np.arange(len(start)))
    groups = defaultdict(list)
    for branch, key in enumerate(keys.tolist()):
        if network.branches.kind[branch] != "equivalent":  # it stands for a grid, not a circuit
            groups[key].append(branch)
    return groups.values()
