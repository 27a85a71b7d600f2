"""What the public results have in common."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridedge.report.files import write_files

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def fields_of(answer: Any) -> dict[str, Any]:
    """Return a dataclass's fields, to build the public class that extends it."""
    return {field.name: getattr(answer, field.name) for field in fields(answer)}


def save_files(folder: str | os.PathLike[str], files: Mapping[str, str | bytes]) -> list[Path]:
    """Write files into a folder, making it if need be."""
    return write_files(Path(folder).expanduser(), files)


def axes_or_new(ax: Axes | None) -> Axes:
    """Return `ax`, or the axes of a new pyplot figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=(7, 5), layout="constrained").add_subplot()
