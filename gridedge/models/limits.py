"""The words in which every model says what binds or fails."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Element:
    """One limit of the grid, in the file's own names.

    Attributes
    ----------
    kind
        "branch", "angle", "generator", "dcline", "balance", "voltage", "convergence" or "range".
    id
        A branch's id, a generator's id, a bus number, or the axis "x" or "y".
    outage
        The id of the lost branch under which the limit applies; None for the intact grid.
    side
        "max" or "min".
    text
        The limit in words, such as "line 12-23 after loss of 13-23, at 600 MW".
    sensitivity
        In the DC model, the MW that an edge moves outwards for each MW that this limit is eased.
        Limits that bind as one, such as twin circuits, each carry the figure for all of them.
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


class UndecidedError(RuntimeError):
    """A solver gave no verdict. That is never the same as "infeasible"."""


def mw(value: float) -> str:
    """Format a power for a sentence: to the kW if it is small, and never with an exponent."""
    digits = 1 if abs(value) >= 100 else 2 if abs(value) >= 10 else 3 if abs(value) >= 0.1 else 5
    return f"{round(float(value), digits) + 0.0:,.{digits}f}".rstrip("0").rstrip(".") + " MW"


def range_element(axis: str, side: str, end_mw: float) -> Element:
    """Name an edge of the box, which is no limit of the grid."""
    text = f"the range of {axis} {'ends' if side == 'max' else 'starts'} at {mw(end_mw)}"
    return Element("range", axis, None, side, text)
