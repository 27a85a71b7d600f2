"""Tracing the region where a yes/no function of two numbers says yes."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from numpy.typing import ArrayLike

from gridedge.edge.errors import TraceInputError
from gridedge.edge.journal import Journal
from gridedge.edge.plan import Plan
from gridedge.edge.region import Region
from gridedge.edge.runner import Runner
from gridedge.edge.settings import check_eps, check_settings

__all__ = ["check_eps", "trace"]


def trace(
    f: Callable[[float, float], object],
    bounds: ArrayLike,
    eps: float | Sequence[float],
    *,
    inside: Sequence[float] | None = None,
    outside: Sequence[float] | None = None,
    max_queries: int | None = None,
    convex: bool = False,
    components: str = "first",
    method: str = "edge",
    resolution: float | Sequence[float] | None = None,
    journal: str | os.PathLike[str] | None = None,
    problem: str = "",
    progress: Callable[[int], object] | None = None,
) -> Region:
    """Trace `f` over a box. `gridedge.trace` describes the arguments.

    `progress` is called now and then with the number of queries so far. A spent budget, Ctrl-C
    or an exception from `f` gives a Region with `stopped` set; bad arguments raise
    `TraceInputError`.
    """
    if not callable(f):
        raise TraceInputError(f"f must be a function f(x, y) that returns a bool, not {f!r}.")
    if not isinstance(journal, str | os.PathLike | None):
        raise TraceInputError(f"journal must be the path of a file, not {journal!r}.")
    if not isinstance(problem, str):
        raise TraceInputError(f"problem must be text, not {problem!r}.")
    settings = check_settings(
        bounds,
        eps,
        inside=inside,
        outside=outside,
        max_queries=max_queries,
        convex=convex,
        components=components,
        method=method,
        resolution=resolution,
    )
    log = None
    if journal is not None:
        log = Journal(Path(journal), problem, settings.bounds, settings.eps)
    runner = Runner(f, settings.max_queries, log, progress)
    plan = Plan(settings, runner.answers)
    try:
        runner.run(plan.run())
    finally:
        if log is not None:
            log.close()
    region = plan.region()
    return replace(
        region,
        queries=runner.queries,
        replayed=runner.replayed,
        stopped=runner.stopped,
        error=runner.error,
        notes=(*region.notes, *_run_notes(runner)),
    )


def _run_notes(runner: Runner) -> list[str]:
    notes = []
    if runner.replayed:
        notes.append(
            f"{runner.replayed:,} answers came from the journal. They hold only if the function "
            "has not changed since."
        )
    if runner.stopped == "budget":
        notes.append(f"Incomplete: the budget of {runner.queries:,} queries was spent.")
    elif runner.stopped == "interrupted":
        notes.append("Incomplete: the trace was interrupted.")
    elif runner.failed_at is not None:
        notes.append(
            f"Incomplete: there was no answer at {runner.failed_at}. "
            f"{type(runner.error).__name__}: {runner.error}"
        )
    return notes
