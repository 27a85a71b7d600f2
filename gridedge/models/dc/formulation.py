"""The DC optimal power flow in Pyomo, one function for each family of constraints.

docs/dc-model.md sets each equation beside its function. All quantities are per unit.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Objective, Var
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from gridedge.grid.network import Network
from gridedge.models.plants import Plant

Terms = list[tuple[float, Any]]


def build_opf(network: Network, plants: Sequence[Plant], load_scale: float = 1.0) -> Any:
    """Build the model. The plants' outputs are the variables `plant[0]` and `plant[1]`."""
    model = ConcreteModel()
    model.plant = Var(range(len(plants)))
    # A variable, so that a new load level is a change of bounds and not a new model.
    model.load_scale = Var(bounds=(load_scale, load_scale))
    model.output = Var(range(len(network.generators)))
    model.link = Var(range(len(network.dclines)))
    model.flow = Var(range(len(network.branches)))
    model.angle = Var(range(len(network.buses)))
    # Each island's imbalance, held at zero. Releasing it shows why a region is empty.
    model.surplus = Var(range(len(network.island_reference)), bounds=(0, 0))

    generation_cost(model, network)
    nodal_balance(model, network, plants)
    generator_limits(model, network, plants)
    branch_limits(model, network)
    branch_flows(model, network)
    angle_limits(model, network)
    return model


def generation_cost(model: Any, network: Network) -> None:
    """Minimise the sum of c * output, where c is the linear term of each generator's cost."""
    terms = [
        (cost.polynomial[1] * network.base_mva, model.output[g])
        for g, cost in enumerate(network.generators.cost)
        if len(cost.polynomial) > 1
    ]
    model.cost = Objective(expr=_sum(terms))


def nodal_balance(model: Any, network: Network, plants: Sequence[Plant]) -> None:
    """At each bus, what comes in equals the scaled load plus the fixed losses."""
    buses, branches = network.buses, network.branches
    inflow: list[Terms] = [[(-load, model.load_scale)] for load in buses.pd.tolist()]
    losses = buses.gs.tolist()
    for index, plant in enumerate(plants):
        inflow[plant.bus].append((1, model.plant[index]))
    for output, bus in zip(model.output.values(), network.generators.bus.tolist(), strict=True):
        inflow[bus].append((1, output))
    ends = (branches.from_bus.tolist(), branches.to_bus.tolist())
    for flow, start, end in zip(model.flow.values(), *ends, strict=True):
        inflow[start].append((-1, flow))
        inflow[end].append((1, flow))
    for link, line in zip(model.link.values(), network.dclines, strict=True):
        inflow[line.from_bus].append((-1, link))
        inflow[line.to_bus].append((1 - line.loss1, link))
        losses[line.to_bus] += line.loss0
    for surplus, bus in zip(model.surplus.values(), network.island_reference, strict=True):
        inflow[bus].append((-1, surplus))
    model.balance = Constraint(range(len(buses)), rule=lambda _, b: (_sum(inflow[b]), losses[b]))


def generator_limits(model: Any, network: Network, plants: Sequence[Plant]) -> None:
    """pmin <= output <= pmax, also for DC lines. A replaced generator gives nothing."""
    generators = network.generators
    limits = (generators.pmin.tolist(), generators.pmax.tolist())
    for output, low, high in zip(model.output.values(), *limits, strict=True):
        output.bounds = (low, high)
    for plant in plants:
        if plant.replaces is not None:
            model.output[plant.replaces].bounds = (0, 0)
    for link, line in zip(model.link.values(), network.dclines, strict=True):
        link.bounds = (line.pmin, line.pmax)


def branch_limits(model: Any, network: Network) -> None:
    """-rating <= flow <= rating."""
    for flow, rating in zip(model.flow.values(), network.branches.rate_a.tolist(), strict=True):
        flow.bounds = (-rating, rating)


def branch_flows(model: Any, network: Network) -> None:
    """x * tap * flow = from angle - to angle - shift. In this form x may be zero."""
    branches = network.branches
    reactance, shift = (branches.x * branches.tap).tolist(), branches.shift.tolist()
    across = _angle_differences(model, network)
    model.flow_law = Constraint(
        range(len(branches)),
        rule=lambda _, b: (_sum([*across[b], (-reactance[b], model.flow[b])]), shift[b]),
    )
    # Other angles stay free: transformers shift by as much as 330 degrees.
    for bus in network.island_reference.tolist():
        model.angle[bus].fix(0)


def angle_limits(model: Any, network: Network) -> None:
    """angle_min <= from angle - to angle <= angle_max."""
    branches = network.branches
    low, high = branches.angle_min.tolist(), branches.angle_max.tolist()
    limited = np.flatnonzero(np.isfinite(low) | np.isfinite(high)).tolist()
    across = _angle_differences(model, network)
    model.angle_limit = Constraint(limited, rule=lambda _, b: (low[b], _sum(across[b]), high[b]))


def _angle_differences(model: Any, network: Network) -> list[Terms]:
    angle = list(model.angle.values())
    ends = zip(network.branches.from_bus.tolist(), network.branches.to_bus.tolist(), strict=True)
    return [[(1, angle[start]), (-1, angle[end])] for start, end in ends]


def _sum(terms: Terms) -> Any:
    # Several times faster than Pyomo's overloaded operators, which tells on large grids.
    return LinearExpression([MonomialTermExpression(term) for term in terms])
