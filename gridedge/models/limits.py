"""The words in which every model says what binds or fails."""

from __future__ import annotations

from dataclasses import dataclass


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
        The limit in words, such as "line 12-23 at 600 MW after loss of 13-23".
    """

    kind: str
    id: str
    outage: str | None = None
    side: str = "max"
    text: str = ""


@dataclass(frozen=True)
class Violation:
    """A limit that is not met, and by how much (`excess`, in `unit`). `text` says both."""

    element: Element
    excess: float
    unit: str
    text: str


class UndecidedError(RuntimeError):
    """A solver gave no verdict. That is never the same as "infeasible"."""
