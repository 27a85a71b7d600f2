"""From the settings x and y to two plants."""

from __future__ import annotations

from dataclasses import replace

from gridedge.errors import InputError
from gridedge.grid.network import Network
from gridedge.problem.plants import Plant, find_site
from gridedge.studies.settings import Settings, flag
from gridedge.studies.settings.ac import REACTIVE


def two_plants(case: str, network: Network, settings: Settings) -> tuple[Plant, Plant]:
    """Resolve the two sites. y may stand for the reactive power of x."""
    if settings.z is not None:
        raise InputError(
            f"{case} has a third plant, z, and this takes two. Remove z, or map all three "
            "with 'gridedge map' or gridedge.map3d."
        )
    if settings.x is None or settings.y is None:
        raise InputError(
            f"{case} needs two sites, such as --x bus:1 --y bus:2. "
            "'gridedge info' lists its buses and generators."
        )
    factors = settings.power_factor or (1.0, 1.0)
    x = replace(find_site(network, settings.x), power_factor=factors[0], name="x")
    try:
        y = replace(find_site(network, settings.y), power_factor=factors[1], name="y")
    except InputError:
        if settings.y.lower() != REACTIVE:
            raise
        return x, _reactive_power(x, settings)
    if x.replaces is not None and x.replaces == y.replaces:
        raise InputError(f"x and y both replace {x.site}. Choose two different sites.")
    return x, y


def _reactive_power(plant: Plant, settings: Settings) -> Plant:
    if settings.model != "ac":
        raise InputError("--y q maps reactive power, which DC does not have. Add --model ac.")
    for key in ("power_factor", "control"):
        if settings[key] is not None:
            raise InputError(f"--y q sets the reactive power itself. Drop {flag(key)}.")
    return Plant(REACTIVE, plant.bus, name="y", reactive=True)
