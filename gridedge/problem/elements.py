"""The words in which every model says what binds or fails."""

from __future__ import annotations

from dataclasses import dataclass, field

from gridedge.units import mw


@dataclass(frozen=True)
class Element:
    """One limit of the grid, in the file's own names.

    Attributes
    ----------
    kind
        "branch", "interface", "angle", "generator", "dcline", "balance", "sink", "voltage",
        "convergence", "constraint" (one of the user's own) or "range".
    id
        The id or name of the branch, generator, bus or other, or the axis "x" or "y".
    outage
        The name of the contingency after which the limit applies; None for the intact grid.
    side
        "max" or "min".
    text
        The limit in words, such as "line 12-23 after loss of 13-23, at 600 MW".
    sensitivity
        In the DC model, the MW that an edge moves outwards for each MW that this limit is relaxed:
        its shadow price. Limits that bind as one, such as twin circuits, each carry the figure for
        all of them.
    """

    kind: str
    id: str
    outage: str | None = None
    side: str = "max"
    text: str = ""
    sensitivity: float | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Violation:
    """A limit that is not met, and by how much (`excess`, in `unit`). `text` says both."""

    element: Element
    excess: float
    unit: str
    text: str


def range_element(axis: str, side: str, end_mw: float) -> Element:
    """Name an edge of the box, which is no limit of the grid."""
    text = f"the range of {axis} {'ends' if side == 'max' else 'starts'} at {mw(end_mw)}"
    return Element("range", axis, None, side, text)
