"""Three-winding transformers whose star equivalent has a leg without reactance.

A leg's reactance is (X12 + X31 - X23) / 2, which round nameplate figures often make 0. pandapower
then raises an error, or leaves the noise of a square root. So it is given a slightly different
nameplate, which `runpp` can solve too, and the leg is made exactly 0 afterwards.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from gridedge.grid.network import Flags
from gridedge.grid.pandapower.tables import SIDES, numbers

_ROUNDING = 1e-9  # of the largest leg
_NUDGE = 1e-6


def nudge_zero_legs(table: Any) -> Flags:
    """Change the trafo3w table in place, and mark its zero legs: all hv, then mv, then lv."""
    # vk_hv is between hv and mv, vk_mv between mv and lv, and vk_lv between lv and hv.
    vk, vkr, rating = (
        np.array([numbers(table, column.format(side)) for side in SIDES])
        for column in ("vk_{}_percent", "vkr_{}_percent", "sn_{}_mva")
    )
    with np.errstate(all="ignore"):  # rows out of service are not checked
        pairs = np.sqrt(vk**2 - vkr**2) / np.minimum(rating, np.roll(rating, -1, axis=0))
        legs = np.abs(pairs.sum(axis=0) / 2 - np.roll(pairs, -1, axis=0))
        zero = legs < _ROUNDING * legs.max(axis=0)
    for side, values, opposite in zip(SIDES, vk, np.roll(zero, 1, axis=0), strict=True):
        table[f"vk_{side}_percent"] = values * (1 - _NUDGE * opposite)
    return np.asarray(zero.ravel())
