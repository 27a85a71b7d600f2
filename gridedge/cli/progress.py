"""Progress and notes, on stderr."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager


@contextmanager
def progress(title: str, unit: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Show a live count on a terminal, and nothing elsewhere. Yields a call that sets the count."""
    if not sys.stderr.isatty():
        yield lambda count: None
        return
    from rich import progress as bars
    from rich.console import Console

    count_of = "{task.completed:,.0f}" + ("" if total is None else f" of {total:,}")
    with bars.Progress(
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TextColumn(f"{count_of} {unit}"),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as display:
        task = display.add_task(title, total=total)
        yield lambda count: display.update(task, completed=count)


def print_notes(notes: Iterable[str]) -> None:
    """Print the assumptions that were made for the user."""
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
