"""Which buses stay connected when branches open."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property

import numpy as np

from gridedge.grid.network import Flags, Ints, Network, connected_parts


class Topology:
    """A grid's graph, searched once, depth first (Tarjan, 1974).

    In the order of that search, the buses below any one bus follow it directly. The branch that
    leads to a bus is a bridge if nothing below the bus has another way to a bus visited earlier.
    What hangs on a bridge is then one slice of that order, and needs no search of its own.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        branches, size = network.branches, len(network.buses)
        self.links: list[list[tuple[int, int]]] = [[] for _ in range(size)]  # (bus, branch)
        ends = zip(branches.from_bus.tolist(), branches.to_bus.tolist(), strict=True)
        for branch, (start, end) in enumerate(ends):
            self.links[start].append((end, branch))
            self.links[end].append((start, branch))

        order: list[int] = []
        visit = [-1] * size
        earliest = [0] * size  # the first visit that a bus's subtree reaches without its entry
        self._below: dict[int, slice] = {}
        for root in network.island_reference.tolist():
            visit[root] = earliest[root] = len(order)
            order.append(root)
            stack = [(root, -1, iter(self.links[root]))]
            while stack:
                bus, entry, untried = stack[-1]
                for other, branch in untried:
                    if visit[other] < 0:
                        visit[other] = earliest[other] = len(order)
                        order.append(other)
                        stack.append((other, branch, iter(self.links[other])))
                        break
                    if branch != entry:
                        earliest[bus] = min(earliest[bus], visit[other])
                else:
                    stack.pop()
                    if stack:
                        parent = stack[-1][0]
                        earliest[parent] = min(earliest[parent], earliest[bus])
                        if earliest[bus] > visit[parent]:
                            self._below[entry] = slice(visit[bus], len(order))
        self._order = np.array(order, dtype=np.int64)

    @cached_property
    def bridges(self) -> Flags:
        """Marks the branches whose loss splits an island."""
        return np.isin(np.arange(len(self._network.branches)), list(self._below))

    @cached_property
    def _island_size(self) -> Ints:
        return np.bincount(self._network.island[~self._network.buses.added])

    def cut_off(self, opened: Collection[int], lost: Collection[int] = ()) -> Ints:
        """Return the buses that do not survive: `lost`, and all but each island's largest part."""
        network = self._network
        if len(opened) <= 1 and not lost:
            below = self._order[self._below.get(next(iter(opened), -1), slice(0))]
            if not len(below) or 2 * len(below) <= self._island_size[network.island[below[0]]]:
                return below
        part = self.parts(opened)
        size = np.bincount(part, ~network.buses.added).astype(float)
        size[part[network.island_reference]] += 0.5  # of two equal parts, the slack's survives
        size[part[list(lost)]] = -1
        island = network.island[np.unique(part, return_index=True)[1]]
        ranked = np.lexsort((-size, island))
        largest = ranked[np.unique(island[ranked], return_index=True)[1]]
        survives = np.zeros(len(size), dtype=bool)
        survives[largest] = size[largest] >= 0
        return np.flatnonzero(~survives[part])

    def parts(self, opened: Collection[int]) -> Ints:
        """Number the connected parts that are left, and return the number of each bus."""
        branches, size = self._network.branches, len(self._network.buses)
        closed = np.ones(len(branches), dtype=bool)
        closed[list(opened)] = False
        return connected_parts(size, branches.from_bus[closed], branches.to_bus[closed])
