"""The DC model written out directly for SciPy, with one copy of the network for each outage.

It shares no code with `gridedge.models.dc`. Tests take expected values from it, and the
benchmarks use it as the peer that solves from cold.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components


class PlainLp:
    """Variables are x, y, the generators and each copy's angles, in per unit. It needs x != 0."""

    def __init__(self, network, plants, *, n_1=False, emergency=1.0, skip=()):
        self.network, self.base = network, network.base_mva
        buses, gens, branches = network.buses, network.generators, network.branches
        assert not network.dclines
        count = len(branches)
        incidence = sparse.csr_array(
            (
                np.repeat([1.0, -1.0], count),
                (np.tile(np.arange(count), 2), np.append(branches.from_bus, branches.to_bus)),
            ),
            shape=(count, len(buses)),
        )
        islands, island = connected_components(incidence.T @ incidence)
        cases = [np.ones(count, dtype=bool)]
        for lost in range(count if n_1 else 0):
            kept = np.arange(count) != lost
            whole = connected_components(incidence[kept].T @ incidence[kept])[0] == islands
            if whole and branches.id[lost] not in skip:
                cases.append(kept)

        laws, self.shifted, limits, room = [], [], [], []
        for case, kept in enumerate(cases):
            susceptance = kept / (branches.x * branches.tap)
            flow, offset = sparse.diags_array(susceptance) @ incidence, susceptance * branches.shift
            laws.append(-incidence.T @ flow)
            self.shifted.append(-incidence.T @ offset)
            rating = branches.rate_b * emergency if case else branches.rate_a
            rows, ends = [flow, -flow], [rating + offset, rating - offset]
            if not case:
                rows += [incidence, -incidence]
                ends += [branches.angle_max, -branches.angle_min]
            ends = np.concatenate(ends)
            limits.append(sparse.vstack(rows, format="csr")[np.isfinite(ends)])
            room.append(ends[np.isfinite(ends)])

        self.copies = len(cases)
        self.laws, self.room = sparse.block_diag(laws), np.concatenate(room)
        angles = sparse.block_diag(limits)
        self.limits = sparse.hstack([sparse.csr_array((angles.shape[0], 2 + len(gens))), angles])
        self.bounds = np.full((self.limits.shape[1], 2), (-np.inf, np.inf))
        self.bounds[2 : 2 + len(gens)] = np.column_stack([gens.pmin, gens.pmax])
        first = np.unique(island, return_index=True)[1]
        self.bounds[
            (2 + len(gens) + first[:, None] + len(buses) * np.arange(self.copies)).ravel()
        ] = 0
        for plant in plants:
            if plant.replaces is not None:
                self.bounds[2 + plant.replaces] = 0
        self.place([plant.bus for plant in plants])

    def place(self, plant_buses):
        at = np.append(plant_buses, self.network.generators.bus)
        shape = (len(self.network.buses), len(at))
        injection = sparse.csr_array((np.ones(len(at)), (at, np.arange(len(at)))), shape=shape)
        self.balance = sparse.hstack([sparse.vstack([injection] * self.copies), self.laws])

    def farthest(self, direction, x_range, y_range, load_scale=1.0):
        """Return the point in MW, or None if there is none."""
        cost, bounds = np.zeros(len(self.bounds)), self.bounds.copy()
        cost[:2], bounds[:2] = np.negative(direction), np.divide([x_range, y_range], self.base)
        demand = self.network.buses.pd * load_scale + self.network.buses.gs
        demands = np.concatenate([demand + shifted for shifted in self.shifted])
        for method in ("highs", "highs-ipm"):
            found = linprog(cost, self.limits, self.room, self.balance, demands, bounds, method)
            if found.status in (0, 2):
                return found.x[:2] * self.base if found.status == 0 else None
        raise RuntimeError(found.message)

    def vertices(self, x_range, y_range, load_scale=1.0, tolerance=1e-4):
        """Project by pushing out each side until none moves."""
        axes = [(1, 0), (0, 1), (-1, 0), (0, -1)]
        ring = [self.farthest(axes[0], x_range, y_range, load_scale)]
        if ring[0] is None:
            return []
        ring += [self.farthest(axis, x_range, y_range, load_scale) for axis in axes[1:]]
        index = 0
        while index < len(ring):
            step = ring[(index + 1) % len(ring)] - ring[index]
            if np.hypot(*step) > tolerance:
                normal = np.array([step[1], -step[0]]) / np.hypot(*step)
                point = self.farthest(normal, x_range, y_range, load_scale)
                if normal @ (point - ring[index]) > tolerance:
                    ring.insert(index + 1, point)
                    continue
            index += 1
        return ring
