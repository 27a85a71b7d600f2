"""What the engine raises."""

from __future__ import annotations


class TraceInputError(ValueError):
    """An argument of a trace was refused. The message gives the cause and the remedy."""


class WrongStartError(TraceInputError):
    """The point given as `inside` is infeasible, or the one given as `outside` is feasible."""


class OtherProblemError(TraceInputError):
    """The journal has this box and eps, but was written for another function."""


class ShortcutError(Exception):
    """The answers contradict what a shortcut assumed. The tracer goes on without shortcuts."""
